// A look at the agent's commits in a folder of their own, which leaves the user's repository as it is.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Path, textOf } from '../../../firewall/copy/names.js';
import type { Git } from '../../../firewall/git/git.js';
import { contentsOf, present, revisions, takePack } from '../../../firewall/git/objects.js';
import {
  HEAD,
  headOf,
  objectsIn,
  type Refs,
  type Repository,
} from '../../../firewall/git/repository.js';
import { blobsNamed } from '../git/committed.js';
import { REMOTE } from '../git/decide.js';
import { userGit } from '../git/host.js';
import { TRIED_SINGLY } from '../git/out/fetcher.js';
import { describeRef } from '../history/diff.js';
import { listOf } from '../wording.js';
import type { Contents } from './contents.js';
import { type Known, OVERLAP } from './known.js';
import type { StoredRepository } from './store.js';

const MOST_LISTED = 20;

export const gitWith = ({ git, folder }: Repository, env: NodeJS.ProcessEnv, more: object): Git =>
  userGit(git.cwd, env, { GIT_DIR: folder, GIT_WORK_TREE: git.cwd, ...more });

/** The agent's own refs that differ from the `first`. */
export function movedRefs({ state }: StoredRepository, first: Refs) {
  const last = new Map(state?.refs ?? first);
  return [...new Set([...first.keys(), ...last.keys()])]
    .map((name) => ({ name, from: first.get(name), to: last.get(name) }))
    .filter(({ name, from, to }) => from !== to && !name.startsWith(REMOTE));
}

export class Commits {
  private constructor(
    private readonly git: Git,
    private readonly stored: StoredRepository,
    private readonly first: Refs,
    private readonly contents: Contents,
  ) {}

  /** `use` gets them for as long as it runs. It throws if the host's git cannot read them. */
  static async with<T>(
    repository: Repository,
    { env, folder, contents }: { env: NodeJS.ProcessEnv; folder: string; contents: Contents },
    [stored, first]: [StoredRepository, Refs],
    use: (commits: Commits) => Promise<T>,
  ): Promise<T> {
    const objects = mkdtempSync(join(folder, 'objects-'));
    try {
      for (const name of ['info', 'pack']) mkdirSync(join(objects, name));
      writeFileSync(join(objects, 'info/alternates'), `${join(repository.common, 'objects')}\n`);
      const git = gitWith(repository, env, { GIT_OBJECT_DIRECTORY: objects });
      if (stored.pack) await takePack(git, contents.stream(stored.pack), []);
      return await use(new Commits(git, stored, first, contents));
    } finally {
      rmSync(objects, { recursive: true, force: true });
    }
  }

  async count(): Promise<number> {
    const pulled = (this.stored.state?.refs ?? []).filter(([name]) => name.startsWith(REMOTE));
    const haves = [...this.first.values(), ...pulled.map(([, object]) => object)];
    const range = await revisions(this.git, { wants: this.#tips(), haves });
    return Number(await this.git.lines(['rev-list', '--count', '--stdin'], range));
  }

  /** Each ref with its commits. `shown` are the repository's paths that the diff has. */
  async listing(shown: Set<Path>): Promise<string[]> {
    const { git, stored, first } = this;
    const lines: string[] = [];
    for (const move of movedRefs(stored, first)) {
      lines.push(describeRef({ id: 0, at: stored.at, ...move }));
      const wants = objectsIn([move.to]);
      if (wants.length === 0 || !(move.name === HEAD || move.name.startsWith('refs/heads/')))
        continue;
      const commits = await git.lines(
        ['rev-list', '--oneline', `--max-count=${MOST_LISTED + 1}`, '--stdin'],
        await revisions(git, { wants, haves: [...first.values()] }),
      );
      lines.push(...commits.map((line, n) => `  ${n < MOST_LISTED ? line : 'and more'}`));
    }
    const unshown = (await this.#differing(headOf(new Map(stored.state?.refs))))
      .map(({ path }) => path)
      .filter((path) => !shown.has(path));
    if (unshown.length > 0)
      lines.push(
        `committed, but not among the files below: ${listOf(unshown.map(textOf), Infinity)}`,
      );
    return lines;
  }

  /** The tips that bring a secret which git did not have. */
  async tainted(known: Known): Promise<string[]> {
    const tips = this.#tips();
    if (tips.length === 0 || !(await this.#holdsSecret(tips, known))) return [];
    if (tips.length === 1 || tips.length > TRIED_SINGLY) return tips;
    const tainted: string[] = [];
    for (const tip of tips) if (await this.#holdsSecret([tip], known)) tainted.push(tip);
    return tainted;
  }

  async #holdsSecret(wants: string[], known: Known): Promise<boolean> {
    const { git, stored, contents } = this;
    const replaced = new Set<string>();
    for (const tip of wants.slice(0, TRIED_SINGLY))
      for (const { old } of await this.#differing(tip).catch(() => [])) replaced.add(old);
    const names = (await present(git, [...replaced])).map((object) => Buffer.from(object));
    const holds = await known.beyond(blobsNamed(git, names));
    let tail: Buffer = Buffer.alloc(0);
    let unsearched: Buffer[] = [];
    const search = () => {
      const bytes = Buffer.concat([tail, ...unsearched]);
      [tail, unsearched] = [bytes.subarray(-OVERLAP), []];
      return holds(bytes);
    };
    for await (const chunk of contentsOf(git, { wants, haves: [...this.first.values()] }))
      if (unsearched.push(chunk) >= 16 && search()) return true;
    for (const [, span] of stored.lfs ?? [])
      for (const chunk of contents.chunks(span, OVERLAP)) if (holds(chunk)) return true;
    return search();
  }

  #tips(): string[] {
    const { stored, first } = this;
    const had = new Set(first.values());
    const moved = movedRefs(stored, first).map(({ to }) => to);
    // HEAD can be made to name a remote's branch.
    return objectsIn([...moved, headOf(new Map(stored.state?.refs))]).filter(
      (tip) => !had.has(tip),
    );
  }

  /** Between the commit that the run began on and this one. */
  async #differing(tip: string | undefined): Promise<{ path: Path; old: string }[]> {
    const { git } = this;
    if (objectsIn([tip]).length === 0) return [];
    const base =
      headOf(this.first) ?? (await git.lines(['hash-object', '-t', 'tree', '--stdin'])).join();
    const raw = ['-r', '-z', '--raw', '--no-abbrev', '--no-renames'];
    const fields = await git.fields(['diff-tree', ...raw, base, tip ?? '']);
    return fields.flatMap((path, n) =>
      n % 2 === 0 ? [] : [{ path, old: fields[n - 1]?.split(' ')[2] ?? '' }],
    );
  }
}
