// Reads the mounted files for secrets, as few of them as it may.
import { lstatSync, type Stats } from 'node:fs';
import { basename, join } from 'node:path';
import { textOf } from '../../../firewall/copy/names.js';
import { attempt, readInto, SMALL, statsAt } from '../../files/disk.js';
import { withBorrowed } from '../git/borrowed.js';
import { blobsListed, isBlob, WORTH_LISTING } from '../git/committed.js';
import { inspect, type Inspected } from '../secrets/inspect.js';
import { detect } from '../secrets/detect.js';
import { isOutput, isSearched } from '../secrets/places.js';
import { CleanFiles, HOLDS_NO_KNOWN, HOLDS_NOTHING, markOf } from './cache.js';
import { repositoriesOf } from './committed.js';
import type { Scope, SecretFile } from './search.js';

export class Examiner {
  /** Those with a usual name that could not be searched. */
  readonly tooLarge: string[] = [];
  /** The names of masked files, under which a build may have copied them. */
  readonly copied = new Set<string>();
  readonly #clean: CleanFiles | undefined;
  readonly #repositories;
  /** The blob that git's index has for each path. */
  #staged: Map<string, string> | undefined;
  #detected = 0;
  readonly #room = Buffer.allocUnsafeSlow(SMALL);
  readonly #pipes: Set<string>;

  constructor(private readonly scope: Scope) {
    const { mounted, roots, tree, thorough } = scope;
    this.#pipes = new Set(tree.pipes);
    this.#repositories = repositoriesOf([], tree.dotGits, roots);
    const indexes = this.#repositories.map(({ folder }) => {
      const stats = statsAt(join(folder, 'index'));
      return [folder, stats?.ino, stats?.ctimeMs, stats?.size];
    });
    this.#clean = thorough ? undefined : new CleanFiles(mounted, indexes.join());
  }

  /** Whether `list` would now save more than it costs. */
  get wantsList(): boolean {
    return !this.#staged && !this.scope.thorough && this.#detected >= WORTH_LISTING;
  }

  async list(): Promise<void> {
    const staged = (this.#staged = new Map<string, string>());
    for (const { top, folder } of this.#repositories)
      await withBorrowed(folder, this.scope.mounted.env, async (git) => {
        for (const [path, blob] of await blobsListed(git))
          staged.set(`${top}/${textOf(path)}`, blob);
      });
  }

  /** `whole` says that `--mask` names it. */
  examine(path: string, usual: boolean, whole: boolean): SecretFile | undefined {
    const { mounted, roots, knownOnly } = this.scope;
    const knows = knownOnly ?? mounted.secrets.size > 0;
    const inner = roots.inner(path);
    const searched = !knownOnly && (usual || isSearched(inner) || this.#isCopied(inner));
    if (!(searched || whole || knows)) return undefined;
    // With no record to spare it, a file will be read, and one look-up of its path is enough.
    // A pipe is never opened, since its writer would notice.
    const isDue = !usual && !whole && (this.#clean?.isEmpty ?? true) && !this.#pipes.has(path);
    const read = isDue ? attempt(() => readInto(this.#room, path)) : undefined;
    const stats = read?.stats ?? lstatSync(path);
    // What a pipe would give cannot be known, as when a password manager serves it.
    if (stats.isFIFO()) return usual || whole ? { path, stats, usual } : undefined;
    if (!stats.isFile()) return undefined;
    if (whole) return { path, stats, usual };
    if (stats.size > SMALL && usual) this.tooLarge.push(path);
    if (stats.size > SMALL || (!usual && this.#isClean(path, stats, searched))) return undefined;
    const { bytes } = read ?? readInto(this.#room, path);
    if (!bytes) return undefined;
    const blob = searched && !usual ? this.#staged?.get(path) : undefined;
    const inGit = blob !== undefined && isBlob(bytes, blob);
    let content: Inspected | undefined;
    if (searched && !inGit) {
      this.#detected++;
      content = detect(mounted.masker, bytes, roots.told(path));
    } else if (knows) content = inspect(mounted.masker, bytes, false);
    if (content)
      return { path, stats, usual, searched, content: { ...content, bytes: Buffer.from(bytes) } };
    const reason = inGit ? markOf(blob) : searched ? HOLDS_NOTHING : HOLDS_NO_KNOWN;
    if (!usual) this.#clean?.add(stats, reason);
    return undefined;
  }

  async save(): Promise<void> {
    await this.#clean?.save();
  }

  #isCopied(inner: string): boolean {
    return this.copied.size > 0 && this.copied.has(basename(inner)) && isOutput(inner);
  }

  #isClean(path: string, stats: Stats, searched: boolean): boolean {
    const reason = this.#clean?.reasonFor(stats);
    if (reason === undefined || (searched && reason === HOLDS_NO_KNOWN)) return false;
    const hasLeftGit = () => markOf(this.#staged?.get(path) ?? '') !== reason;
    if (reason > 0 && !this.#clean?.isStagedAlike && hasLeftGit()) return false;
    this.#clean?.keep(stats, reason);
    return true;
  }
}
