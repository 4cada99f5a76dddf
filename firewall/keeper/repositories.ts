// The keeper's work on the copy's repositories.
import { appendFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Body, type Channel } from '../copy/channel.js';
import { type Path, pathOf, textOf } from '../copy/names.js';
import { openFile } from '../copy/reading.js';
import type { Request, Requests, Setup } from '../copy/requests.js';
import { Git } from '../git/git.js';
import { markSkipped } from '../git/index-file.js';
import { isPartial, lfsIn, packOf, readLfs, takePack, writeLfs } from '../git/objects.js';
import { Poller } from '../git/poller.js';
import { Repository } from '../git/repository.js';
import { configText } from '../git/config-text.js';
import { bundleOf, leftoversOf, ownWork } from './leftovers.js';

/** Tells the repository that we made from one that the agent has put in its place. */
const MARK = 'agent-vault';

/** The agent could have put a pipe where git reads a file. */
const PATIENCE_MS = 30 * 60_000;

type GitRequest = Extract<Request, { at: Path }>;

export class KeptRepositories {
  readonly #open = new Map<Path, Repository>();
  readonly #poller = new Poller(this.#open);
  /** Those whose first settings are yet to come. */
  readonly #new = new Set<Path>();

  constructor(
    private readonly channel: Channel,
    private readonly root: string,
  ) {}

  watch(): void {
    // The agent has not started, so all that has moved so far was the host's doing.
    this.#poller.take();
    this.#poller.start(() => this.channel.nudge());
  }

  close(): void {
    this.#poller.stop();
  }

  /** A worktree outside the copy goes with the container, and would hold on to its branch. */
  async rest(): Promise<void> {
    for (const { git, common } of this.#open.values())
      if (existsSync(join(common, 'worktrees'))) await git.run(['worktree', 'prune']);
  }

  moved(): Path[] {
    return this.#poller.take();
  }

  async answer(request: GitRequest): Promise<unknown> {
    const { at } = request;
    if (request.op === 'gitOpen') return this.#openAt(request);
    if (request.op === 'gitOwn') return ownWork(this.#gitAt(at));
    if (request.op === 'gitBundle') return bundleOf(this.#gitAt(at));
    const body = request.op.startsWith('gitTake') ? new Body(this.channel) : undefined;
    try {
      const repository = this.#open.get(at);
      if (!repository || !existsSync(join(repository.folder, MARK))) {
        // A submodule's repository moves when git takes it into its parent's.
        if (!(await this.#openAt({ at, create: undefined, adopt: false })))
          throw new Error('it was removed or replaced');
      }
      return await this.#use(this.#open.get(at) as Repository, request, body as Body);
    } finally {
      await body?.trailer();
    }
  }

  async #use(repository: Repository, request: GitRequest, body: Body): Promise<unknown> {
    const { git } = repository;
    switch (request.op) {
      case 'gitSetup':
        return setUp(repository, request, this.#new.delete(request.at));
      case 'gitState': {
        const { refs, pinned } = await repository.state();
        return { refs: [...refs], pinned };
      }
      case 'gitMove':
        return [...(await repository.move(request.moves))];
      case 'gitPack':
        return packOf(git, request);
      case 'gitTakePack':
        return takePack(git, body, (await isPartial(git)) ? ['--promisor'] : []);
      case 'gitLfsIn':
        return lfsIn(repository, request);
      case 'gitLfs':
        return readLfs(repository, request.id);
      case 'gitTakeLfs':
        return writeLfs(repository, request.id, body);
      default:
        return leftoversOf(repository, this.root);
    }
  }

  #gitAt(at: Path): Git {
    const cwd = join(this.root, textOf(at));
    const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', GIT_DIR: join(cwd, '.git') };
    const identity = {
      GIT_COMMITTER_NAME: 'agent-vault',
      GIT_COMMITTER_EMAIL: 'agent-vault@localhost',
    };
    return new Git(cwd, { ...env, ...identity, GIT_WORK_TREE: cwd }, PATIENCE_MS);
  }

  async #openAt({ at, create, adopt }: Requests['gitOpen']): Promise<boolean> {
    const git = this.#gitAt(at);
    const isThere = existsSync(join(git.cwd, '.git'));
    if (!isThere && !create) return false;
    if (!isThere && create) {
      mkdirSync(git.cwd, { recursive: true });
      const format = create.format === 'sha1' ? [] : [`--object-format=${create.format}`];
      await git.run(['init', '-q', '--template=', ...format]);
      await git.run(['symbolic-ref', 'HEAD', create.head]);
      for (const name of ['hooks', 'info']) mkdirSync(join(git.cwd, '.git', name));
      this.#new.add(at);
    }
    const repository = await Repository.open(git).catch(() => undefined);
    if (!repository) return false;
    if (adopt || !isThere) writeFileSync(join(repository.folder, MARK), '');
    if (!existsSync(join(repository.folder, MARK))) return false;
    this.#open.set(at, repository);
    return true;
  }
}

async function setUp({ git, folder }: Repository, setup: Setup, isNew: boolean): Promise<void> {
  if (isNew) appendFileSync(join(folder, 'config'), configText(setup.config));
  else if (setup.config.length > 0) {
    // What would not change is not touched, so that a copy can be seen to be as it was.
    const now = (await git.run(['config', '--local', '-z', '--list'])).toString().split('\0');
    for (const [key, values] of setup.config) {
      const has = now.filter((line) => line.startsWith(`${key}\n`));
      if (has.join('\0') === values.map((value) => `${key}\n${value}`).join('\0') && has.length > 0)
        continue;
      await git.run(['config', '--local', '--unset-all', key]).catch(() => undefined);
      for (const value of values) await git.run(['config', '--local', '--add', key, value]);
    }
  }
  for (const [path, content, mode] of setup.files) {
    const [bytes, old] = [Buffer.from(content ?? '', 'base64'), openFile(folder, pathOf(path))];
    const isSame =
      old?.stats.size === bytes.length &&
      !((old.stats.mode ^ mode) & 0o100) &&
      old.whole().equals(bytes);
    old?.close();
    if (old && (content === null || !isSame)) rmSync(join(folder, path));
    if (content === null || isSame) continue;
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), bytes, { mode });
  }
  await markSkipped(git, setup.skipped, true);
  await markSkipped(git, setup.unskipped, false);
}
