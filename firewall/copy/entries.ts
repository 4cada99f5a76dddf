// What was last seen at each path of one side.
import type { Stats } from 'node:fs';
import { LIMITS, parentOf, type Path } from './names.js';
import { type Apart, FOLDER, type Kind, type Print } from './prints.js';

export interface Entry {
  kind: Kind | Apart;
  /** A file has none until it has been read. */
  print: Print | undefined;
  ino: number;
  size: number;
  changed: number;
  /** It was read so soon after a change that another could have left the same times. */
  racy: boolean;
  children: Set<Path> | undefined;
}

/** A whole side cannot be listed. That is never taken for a deletion. */
export class TreeFault extends Error {
  constructor(readonly fault: 'gone' | 'crowded') {
    super(fault);
  }
}

/** A folder's times change with its content, so only its birth tells it from one in its place. */
const timeOf = (stats: Stats) =>
  stats.isDirectory() ? stats.birthtimeMs : stats.ctimeMs + stats.mtimeMs / 2;

export const isSame = (entry: Entry, stats: Stats): boolean =>
  entry.ino === stats.ino &&
  entry.changed === timeOf(stats) &&
  (stats.isDirectory() || entry.size === stats.size);

/** Whether a change now could go unseen. A disk that counts whole seconds may count only even ones. */
export const isRacy = ({ ctimeMs }: Stats): boolean =>
  Date.now() - ctimeMs < (ctimeMs % 1000 === 0 ? 2100 : 30);

export class Entries {
  readonly #all = new Map<Path, Entry>();

  constructor(private readonly dropped: (path: Path, entry: Entry) => void) {}

  get(path: Path): Entry | undefined {
    return this.#all.get(path);
  }

  all(): MapIterator<[Path, Entry]> {
    return this.#all.entries();
  }

  /** In a process that has just started, this takes a third of the time of a loop over `all`. */
  each(visit: (entry: Entry, path: Path) => void): void {
    this.#all.forEach(visit);
  }

  where(test: (entry: Entry, path: Path) => unknown): Path[] {
    const paths: Path[] = [];
    this.each((entry, path) => test(entry, path) && paths.push(path));
    return paths;
  }

  get size(): number {
    return this.#all.size;
  }

  /** For a path that is not listed yet, in a folder that is. */
  add(path: Path, entry: Entry): void {
    this.#all.set(path, entry);
    if (path) this.#all.get(parentOf(path))?.children?.add(path);
  }

  set(path: Path, kind: Kind | Apart, stats: Stats | undefined, print?: Print): Entry {
    const old = this.#all.get(path);
    if (!old && this.#all.size > LIMITS.entries) throw new TreeFault('crowded');
    if (old?.children && kind !== FOLDER) this.drop(path);
    const entry = {
      kind,
      print: kind === FOLDER || kind.length > 1 ? kind : print,
      ino: stats?.ino ?? 0,
      size: stats?.size ?? 0,
      changed: stats ? timeOf(stats) : 0,
      racy: false,
      children: kind === FOLDER ? (old?.children ?? new Set<Path>()) : undefined,
    };
    this.add(path, entry);
    return entry;
  }

  drop(path: Path): void {
    const entry = this.#all.get(path);
    if (!entry) return;
    for (const child of entry.children ?? []) this.drop(child);
    this.#all.delete(path);
    this.#all.get(parentOf(path))?.children?.delete(path);
    this.dropped(path, entry);
  }
}
