// One side's listing. Hints say where to look, and only what a look finds counts.
import { readdirSync, readlinkSync, type Stats } from 'node:fs';
import { Entries, type Entry, isRacy, isSame, TreeFault } from './entries.js';
import {
  ancestorsOf,
  childOf,
  isDraft,
  isGitName,
  isPastLimits,
  nameOf,
  onDisk,
  parentOf,
  type Path,
} from './names.js';
import { type Apart, FOLDER, kindOf, newHash, type Print, printFrom, printOf } from './prints.js';
import { CHUNK, codeOf, isReachable, openFile, pacer, statsOf, pointerIn } from './reading.js';
import { Spellings } from './spellings.js';

export interface TreeOptions {
  /** Why a folder stays on its own side, if it does. `pointer` is the text of a `.git` file in it. */
  apart?: (path: Path, pointer: string | undefined) => Apart | undefined;
  /** The disk takes several spellings for one name. */
  folds?: boolean;
}

export interface FolderWatch {
  add(folder: Path): void;
  drop(folder: Path): void;
}

/** A file over this size is not read while it is still being written. */
const LARGE = 8 * CHUNK;
const QUIET_MS = 300;

export class Tree {
  /** The paths that may differ from when the caller last emptied this. */
  readonly changed = new Set<Path>();
  /** The folders that hold a `.git`. */
  readonly repositories = new Set<Path>();
  /** What killed writers left, or live ones are writing. */
  readonly drafts = new Set<Path>();
  /** Other spellings of `.git`, which are never listed. */
  readonly lookalikes = new Set<Path>();
  readonly spellings: Spellings | undefined;
  readonly entries = new Entries((path, { children }) => {
    this.changed.add(path);
    if (!children) return;
    this.repositories.delete(path);
    this.#watch?.drop(path);
  });
  /** How long the last look at everything took. */
  scanMs = 0;
  #hints = new Map<Path, Set<Path>>();
  #everything = true;
  #watch: FolderWatch | undefined;
  readonly #entered = new Set<Path>();
  readonly #pace = pacer();

  constructor(
    readonly root: string,
    private readonly options: TreeOptions = {},
  ) {
    this.spellings = options.folds ? new Spellings() : undefined;
    this.entries.set('', FOLDER, statsOf(root, ''));
  }

  get isEmpty(): boolean {
    return this.entries.get('')?.children?.size === 0 && !this.repositories.has('');
  }

  watchWith(watch: FolderWatch): void {
    this.#watch = watch;
    this.entries.each(({ children }, path) => children && watch.add(path));
  }

  /** Gives false for a path that is of no concern. */
  hint(path: Path): boolean {
    const known = ancestorsOf(path).find((folder) => !this.entries.get(folder)?.children) ?? path;
    if (known !== path && (isGitName(nameOf(known)) || this.#isSetApart(known))) return false;
    if (isDraft(nameOf(known))) return false;
    const folder = parentOf(known);
    this.#hints.set(folder, (this.#hints.get(folder) ?? new Set<Path>()).add(known));
    return true;
  }

  hintEverything(): void {
    this.#everything = true;
  }

  /** Takes the entries for true, until the next `hintEverything`. */
  assumeListed(): void {
    this.#everything = false;
  }

  /** Lists a folder from now on, though `apart` would not. */
  enter(path: Path): void {
    this.#entered.add(path);
    this.hint(path);
  }

  /** Looks where the hints point, and adds what differs to `changed`. */
  async refresh(): Promise<void> {
    const [hints, everything, began] = [this.#hints, this.#everything, performance.now()];
    [this.#hints, this.#everything] = [new Map<Path, Set<Path>>(), false];
    try {
      const top = statsOf(this.root, '');
      if (!top?.isDirectory() || top.ino !== this.entries.get('')?.ino) throw new TreeFault('gone');
      for (const [folder, hinted] of hints) await this.#list(folder, hinted);
      if (everything) await this.#list('');
    } catch (error) {
      this.#everything = true;
      throw error instanceof TreeFault ? error : new TreeFault('gone');
    }
    if (everything) this.scanMs = performance.now() - began;
  }

  /** Takes note of what the caller has just read or written. */
  note(path: Path, stats: Stats, print: Print): Entry {
    const entry = this.entries.set(path, kindOf(stats) ?? '?special', stats, print);
    entry.racy = !entry.children && isRacy(stats);
    if (entry.children) this.#watch?.add(path);
    return entry;
  }

  /** Reads the file if need be. Unless `now`, a large one that is still changing is left for later. */
  async printAt(path: Path, now = true): Promise<Print | undefined> {
    const entry = this.entries.get(path);
    if (!entry || entry.print) return entry?.print;
    let file;
    try {
      file = openFile(this.root, path, entry.ino);
      const age = Date.now() - (file?.stats.ctimeMs ?? 0);
      if (!file || (!now && file.stats.size > LARGE && Math.abs(age) < QUIET_MS)) {
        this.hint(path);
        return '?busy';
      }
      const [hash, racy] = [newHash(), isRacy(file.stats)];
      for (const chunk of file.chunks()) {
        hash.update(chunk);
        await this.#pace();
      }
      const read = this.note(path, file.stats, printFrom(kindOf(file.stats) ?? 'f', hash));
      read.racy = racy;
      return read.print;
    } catch {
      return this.entries.set(path, '?unreadable', undefined).print;
    } finally {
      file?.close();
    }
  }

  #isSetApart(path: Path): boolean {
    const kind = this.entries.get(path)?.kind;
    return kind === '?private' || kind === '?worktree' || kind === '?module' || kind === '?git';
  }

  /** With no `hinted`, it looks at all that is in the folder, however deep. */
  async #list(folder: Path, hinted?: Set<Path>): Promise<void> {
    await this.#pace();
    const children = this.entries.get(folder)?.children;
    if (!children) return;
    const names = this.#namesIn(folder, children.size === 0);
    if (!names) return;
    const meant = hinted && this.spellings ? Spellings.meantBy(hinted, folder, names) : hinted;
    const paths = names.map((name) => childOf(folder, name));
    if (paths.length !== children.size || !paths.every((path) => children.has(path))) {
      const listed = new Set(paths);
      for (const child of children) if (!listed.has(child)) this.entries.drop(child);
    }
    const inner: Path[] = [];
    for (let n = 0; n < paths.length; n++) {
      const path = paths[n] ?? '';
      if (meant && !meant.has(path) && children.has(path)) continue;
      if (this.#look(path, meant !== undefined)) inner.push(path);
      if (n % 64 === 63) await this.#pace();
    }
    for (const path of inner) await this.#list(path);
  }

  /** Names come only from the folder's own list: a disk may answer to names that it does not hold. */
  #namesIn(folder: Path, isNew: boolean): Path[] | undefined {
    let listed: Path[];
    try {
      listed = readdirSync(onDisk(this.root, folder), 'latin1');
      if (!isReachable(this.root, `${folder}/.`)) listed = [];
    } catch (error) {
      if (!folder) throw error;
      if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) this.hint(folder);
      else this.#set(folder, '?unreadable');
      return undefined;
    }
    const hasGit = listed.includes('.git');
    // A folder whose files have been carried goes on being so, whatever is put in it.
    const apart = hasGit && isNew && folder && this.#apart(folder, pointerIn(this.root, folder));
    if (apart) {
      this.#set(folder, apart);
      return undefined;
    }
    if (hasGit) this.repositories.add(folder);
    else this.repositories.delete(folder);
    return (this.spellings?.respell(folder, listed) ?? listed).filter((name) => {
      if (isDraft(name)) this.drafts.add(childOf(folder, name));
      else if (!isGitName(name)) return true;
      else if (name !== '.git') this.lookalikes.add(childOf(folder, name));
      return false;
    });
  }

  #apart(path: Path, pointer?: string): Apart | undefined {
    return this.#entered.has(path) ? undefined : this.options.apart?.(path, pointer);
  }

  /** Gives whether it is a folder to list. */
  #look(path: Path, hinted: boolean): boolean {
    const old = this.entries.get(path);
    try {
      if (!old?.ino && isPastLimits(path)) return this.#set(path, '?limit');
      const stats = statsOf(this.root, path);
      if (!stats) {
        this.entries.drop(path);
        return false;
      }
      const kind = kindOf(stats) ?? '?special';
      const same = old?.kind === kind && isSame(old, stats);
      if (kind === FOLDER) {
        const apart = old?.children ? undefined : this.#apart(path);
        if (apart) return this.#set(path, apart);
        if (old?.kind !== FOLDER) this.changed.add(path);
        // One that was removed and made again may have the same number, but has lost its watch.
        if (!same || hinted) this.note(path, stats, FOLDER);
        return true;
      }
      if (same && !old.racy && old.print && !(hinted && stats.size <= CHUNK)) return false;
      const target = kind === 'l' && readlinkSync(onDisk(this.root, path), 'buffer');
      this.entries.set(path, kind, stats, target ? printOf('l', target) : undefined);
      this.changed.add(path);
      return false;
    } catch (error) {
      if (error instanceof TreeFault) throw error;
      return this.#set(path, '?unreadable');
    }
  }

  #set(path: Path, apart: Apart): false {
    if (this.entries.get(path)?.kind !== apart) this.changed.add(path);
    this.entries.set(path, apart, undefined);
    return false;
  }
}
