// The end of a run for review: all that its copy holds and the project does not is stored on the host.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { ChannelLost } from '../../../firewall/copy/channel.js';
import { childOf, isUnder, type Path, within } from '../../../firewall/copy/names.js';
import { isFile, isLink, newHash, printFrom } from '../../../firewall/copy/prints.js';
import { objectsIn } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { codeOf, reasonOf } from '../../errors.js';
import type { Conclusion } from '../copy/conclude.js';
import { EMPTY_COPY } from '../copy/files.js';
import { type Keeper, KeeperError, pathSchema } from '../copy/keeper.js';
import { NO_ROOM } from '../copy/out/held.js';
import type { Parts } from '../copy/parts.js';
import { openOnHost } from '../git/host.js';
import { LEFTOVERS } from '../git/out/leftovers.js';
import { OWN_WORK } from '../git/out/own-repositories.js';
import { STATE } from '../git/moves.js';
import { LFS_OBJECTS } from '../git/transfer.js';
import { Commits, movedRefs } from './commits.js';
import { Contents } from './contents.js';
import { Known } from './known.js';
import { openOutset } from './outset.js';
import { CONTENTS, fileChanges, type StoredRepository, storeReview, type Work } from './store.js';

const [OWN_FOLDERS, UNCARRIED] = [
  ['?worktree', '?module'],
  ['?limit', '?unreadable', '?busy'],
];

/** `folder` is that of the copy's record. */
export async function capture(keeper: Keeper, parts: Parts, folder: string): Promise<Conclusion> {
  const { files, knowledge, notices } = parts;
  const nothing = { files: 0, commits: 0, moved: false };
  await knowledge.update();
  const seen = await files.look(keeper, true);
  const isWiped = files.fault === EMPTY_COPY;
  if (isWiped) notices.warn('WARNING: the copy was empty at the end, which is taken for a fault');
  else if (files.fault) return { ...nothing, unsaved: files.fault };

  const draft = join(folder, 'review');
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { mode: 0o700 });
  const contents = new Contents(join(draft, CONTENTS), 'w+');
  try {
    const known = await Known.gather(parts.setting, parts.sides.ledger);
    const taking = new Capture(keeper, parts, { folder, contents, known });
    if (!isWiped) await taking.takeAll(seen.repositories ?? [], seen.lookalikes ?? []);
    return taking.store(draft);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    if (codeOf(error) === 'ENOSPC') return { ...nothing, unsaved: NO_ROOM };
    throw error;
  } finally {
    contents.close();
  }
}

class Capture {
  readonly #work: Work = {
    changes: [],
    contents: {},
    places: [],
    lookalikes: [],
    repositories: [],
    archives: [],
    spots: [],
  };
  #commits = 0;

  constructor(
    private readonly keeper: Keeper,
    private readonly parts: Parts,
    private readonly into: { folder: string; contents: Contents; known: Known },
  ) {}

  async takeAll(places: Path[], lookalikes: string[]): Promise<void> {
    const { sides } = this.parts;
    Object.assign(this.#work, { places, lookalikes });
    await this.#takeFiles();
    const having = (prints: string[]) =>
      sides.differing().filter((path) => prints.includes(sides.copy(path) ?? ''));
    const apart = having(OWN_FOLDERS);
    for (const at of new Set([...places, ...apart]))
      this.#work.repositories.push(await this.#takeRepository(at, apart.includes(at)));
    await this.#archive('', having(UNCARRIED));
  }

  store(draft: string): Conclusion {
    const [work, { setting, sides }, { contents, known }] = [this.#work, this.parts, this.into];
    const { runId, project, root, vaultDir } = setting;
    const texts = (globs: { text: string }[]) => globs.map(({ text }) => text);
    const [files, commits] = [fileChanges(work).length, this.#commits];
    const moved = work.repositories.some(
      (one) => one.pack ?? one.bundle ?? movedRefs(one, sides.ledger.refs(one.at)).length > 0,
    );
    const empty = !moved && work.changes.every(({ after }) => after === '?private');
    const globs = {
      mask: texts(setting.mask),
      noMask: texts(setting.noMask),
      private: texts(setting.private),
    };
    work.spots = known.spotsIn(contents);
    contents.flush();
    storeReview(vaultDir, draft, {
      about: { runId, project, root, ended: Date.now(), ...globs, files, commits, empty },
      work,
      ledger: `${sides.ledger.compacted()}\n"filled"`,
    });
    return { files, commits, moved: !empty, unsaved: undefined };
  }

  async #takeFiles(): Promise<void> {
    const [work, { sides }, { contents, folder }] = [this.#work, this.parts, this.into];
    work.changes = sides
      .differing()
      .map((path) => ({ path, before: sides.agreed(path)?.copy, after: sides.copy(path) }));
    const due = new Map(
      work.changes
        .filter(({ after }) => isFile(after) || isLink(after))
        .map((change) => [change.path, change]),
    );
    await this.keeper.get([...due.keys()], async (path, { kind, mode }, bytes) => {
      const hash = newHash();
      const span = await contents.add(bytes, (chunk) => hash.update(chunk));
      const after = printFrom(kind, hash);
      work.contents[after] = span;
      Object.assign(due.get(path) ?? {}, { after, mode });
      due.delete(path);
    });
    if (due.size > 0) throw new Error(`${this.parts.notices.list(due.keys(), 3)} cannot be read`);
    const outset = openOutset(this.parts, folder);
    try {
      for (const { path, before = '' } of work.changes) {
        if (work.contents[before] || !(isFile(before) || isLink(before))) continue;
        const bytes = outset.read(path, before);
        if (bytes) work.contents[before] = contents.put(bytes);
      }
    } finally {
      outset.close();
    }
  }

  async #takeRepository(at: Path, isApart: boolean): Promise<StoredRepository> {
    const { keeper, parts } = this;
    const own = await keeper.ask('gitOwn', { at }, OWN_WORK);
    const stored: StoredRepository = { at, own };
    const isSeeded = parts.sides.ledger.repositories.has(at);
    // The user may let in a repository that the agent has made of the project.
    const isNewAtTop = !isSeeded && at === '' && own.commits;
    if (isNewAtTop) await keeper.ask('gitOpen', { at, create: undefined, adopt: true });
    if (isSeeded || isNewAtTop) {
      try {
        Object.assign(stored, await this.#takeRefs(at));
      } catch (error) {
        if (!(error instanceof KeeperError)) throw error;
        parts.notices.warn(
          `WARNING: the agent's repository at ${parts.notices.name(at)} cannot be read as yours: ${error.message}`,
        );
      }
    }
    if (isSeeded && stored.state) await this.#examine(stored);
    else if (own.commits && parts.sides.copy(at) !== '?worktree')
      stored.bundle = await keeper.download('gitBundle', { at }, this.#add);
    if (isApart) {
      const paths = own.files?.map((file) => childOf(at, file.replace(/\/$/, '')));
      await this.#archive(at, paths?.filter((path) => v.is(pathSchema, path)) ?? [at]);
    }
    return stored;
  }

  async #takeRefs(at: Path): Promise<Partial<StoredRepository>> {
    const { keeper } = this;
    const state = await keeper.ask('gitState', { at }, STATE);
    const leftovers = await keeper.ask('gitLeftovers', { at }, LEFTOVERS);
    const haves = objectsIn(this.parts.sides.ledger.refs(at).values());
    const had = new Set(haves);
    const wants = objectsIn([...state.refs, ...leftovers.refs].map(([, value]) => value)).filter(
      (object) => !had.has(object),
    );
    if (wants.length === 0) return { state, leftovers };
    const pack = await keeper.download('gitPack', { at, wants, haves }, this.#add);
    const lfs: StoredRepository['lfs'] = [];
    for (const id of await keeper.ask('gitLfsIn', { at, wants, haves }, LFS_OBJECTS))
      lfs.push([id, await keeper.download('gitLfs', { at, id }, this.#add)]);
    return { state, leftovers, pack, lfs };
  }

  /** Now, while the run's own values are known, and so that `diff` needs no git. */
  async #examine(stored: StoredRepository): Promise<void> {
    const [{ at }, { setting, sides, notices }] = [stored, this.parts];
    const first = sides.ledger.refs(at);
    if (movedRefs(stored, first).length === 0) return;
    const shown = this.#work.changes
      .filter(({ path }) => isUnder(path, at))
      .map(({ path }) => within(at, path));
    let lines: string[];
    try {
      const repository = await openOnHost(setting.project, at, setting.env);
      if (!repository) throw new Error('your repository is gone');
      const place = { ...this.into, env: setting.env };
      lines = await Commits.with(repository, place, [stored, first], async (commits) => {
        stored.tainted = await commits.tainted(this.into.known);
        this.#commits += await commits.count();
        return commits.listing(new Set(shown));
      });
    } catch (error) {
      if (error instanceof ChannelLost) throw error;
      lines = [`the commits in ${notices.name(at)} cannot be read: ${printable(reasonOf(error))}`];
    }
    stored.listing = this.into.contents.put(Buffer.from(JSON.stringify(lines)));
  }

  async #archive(at: Path, paths: Path[]): Promise<void> {
    if (paths.length > 0)
      this.#work.archives.push([at, await this.keeper.download('archive', { paths }, this.#add)]);
  }

  readonly #add = (bytes: AsyncIterable<Buffer>) => this.into.contents.add(bytes);
}
