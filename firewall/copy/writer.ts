// Changes one side, but only where it is still as it was listed, and never through a link.
import { randomBytes } from 'node:crypto';
import {
  closeSync,
  fchmodSync,
  fstatSync,
  futimesSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  symlinkSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { isSame } from './entries.js';
import { ancestorsOf, childOf, nameOf, onDisk, parentOf, type Path } from './names.js';
import { FOLDER, isFile, kindOf, type Print, printOf } from './prints.js';
import { CHUNK, isReachable, openFile, statsOf } from './reading.js';
import type { Tree } from './tree.js';

/** `STALE`: it has changed since it was listed. `CLASH`: the disk takes another name for this one. */
export class Obstacle extends Error {
  constructor(readonly code: 'STALE' | 'CLASH') {
    super(code);
  }
}

export interface FileTraits {
  mode: number;
  mtime: number;
}

/** A file that takes its place whole or not at all. */
export interface Draft {
  write(bytes: Buffer): void;
  /** Gives the print that it has there, since a disk may have no executable bit. */
  commit(expected: Print | undefined, print: Print, traits: FileTraits): Print;
  /** Does nothing after a commit. */
  discard(): void;
}

const idBase = randomBytes(4).toString('hex');
let drafts = 0;

export class TreeWriter {
  /** Nothing else uses the tree yet, so it needs no checks and no drafts. */
  alone = false;
  readonly #root: string;

  /** What root makes goes to `owner`. */
  constructor(
    private readonly tree: Tree,
    private readonly owner?: { uid: number; gid: number },
  ) {
    this.#root = tree.root;
  }

  /** Throws unless the path holds what is expected, and gives what is there. */
  check(path: Path, expected: Print | undefined): Stats | undefined {
    const entry = this.tree.entries.get(path);
    if (this.alone && !entry && !expected) return undefined;
    const stats = isReachable(this.#root, path) ? statsOf(this.#root, path) : undefined;
    if (entry?.print === expected && !entry === !expected) {
      if (!entry && !stats) return undefined;
      const same =
        expected === FOLDER ? stats?.isDirectory() : entry && stats && isSame(entry, stats);
      if (same && !(entry?.racy && isFile(expected) && this.#differs(path, expected))) return stats;
    }
    this.tree.hint(path);
    const listed = () => readdirSync(onDisk(this.#root, parentOf(path)), 'latin1');
    throw new Obstacle(stats && !entry && !listed().includes(nameOf(path)) ? 'CLASH' : 'STALE');
  }

  /** To be called when the caller has given a file a second name, which changes its times. */
  noteLinked(path: Path, print: Print): void {
    this.tree.note(path, lstatSync(onDisk(this.#root, path)), print);
  }

  /** A folder goes only if it is empty. */
  remove(path: Path, expected: Print | undefined): undefined {
    if (!expected) return;
    this.check(path, expected);
    // If it is not empty after all, the next look finds out why.
    if (expected === FOLDER) this.tree.hint(path);
    (expected === FOLDER ? rmdirSync : unlinkSync)(onDisk(this.#root, path));
    this.tree.entries.drop(path);
  }

  makeFolder(path: Path, expected: Print | undefined): void {
    this.#makeWayTo(path);
    if (expected === FOLDER) return void this.check(path, FOLDER);
    this.remove(path, expected);
    this.#makeFolder(path);
  }

  makeLink(path: Path, expected: Print | undefined, target: Buffer): Print {
    this.#makeWayTo(path);
    const draft = this.#draftBeside(path);
    symlinkSync(target, draft);
    try {
      this.#replace(path, expected, draft);
    } finally {
      rmSync(draft, { force: true });
    }
    const print = printOf('l', target);
    this.#note(path, lstatSync(onDisk(this.#root, path)), print);
    return print;
  }

  draft(path: Path): Draft {
    this.#makeWayTo(path);
    const direct = this.alone && !this.tree.entries.get(path);
    const draft = direct ? onDisk(this.#root, path) : this.#draftBeside(path);
    let fd: number | undefined = openSync(draft, 'wx', 0o600);
    let placed = false;
    const close = () => {
      const open = fd;
      fd = undefined;
      if (open !== undefined) closeSync(open);
    };
    return {
      write(bytes) {
        for (let at = 0; at < bytes.length;) at += writeSync(fd ?? -1, bytes, at);
      },
      commit: (expected, print, { mode, mtime }) => {
        if (fd === undefined) throw new Obstacle('STALE');
        // Some shares keep no modes or times.
        tolerate(() => fchmodSync(fd ?? -1, mode));
        tolerate(() => futimesSync(fd ?? -1, Date.now() / 1000, mtime / 1000));
        const written = fstatSync(fd);
        close();
        if (!direct) this.#replace(path, expected, draft);
        placed = true;
        const stats = direct ? written : (statsOf(this.#root, path) ?? written);
        const there = [kindOf(written) ?? 'f', print.slice(1)].join('');
        this.#note(path, stats, there);
        return there;
      },
      discard() {
        tolerate(close);
        if (!placed) rmSync(draft, { force: true });
      },
    };
  }

  #differs(path: Path, expected: Print | undefined): boolean {
    const file = openFile(this.#root, path);
    try {
      if (file && file.stats.size > CHUNK) return false;
      return !file || printOf(kindOf(file.stats) ?? 'f', file.whole()) !== expected;
    } finally {
      file?.close();
    }
  }

  #replace(path: Path, expected: Print | undefined, draft: string | Buffer): void {
    const old = statsOf(this.#root, path);
    const owner = this.owner && (old ?? this.owner);
    if (owner) tolerate(() => lchownSync(draft, owner.uid, owner.gid));
    if (!isReachable(this.#root, path)) throw new Obstacle('STALE');
    if (expected === FOLDER) this.remove(path, FOLDER);
    else this.check(path, expected);
    renameSync(draft, onDisk(this.#root, path));
  }

  #makeWayTo(path: Path): void {
    if (this.alone && this.tree.entries.get(parentOf(path))?.children) return;
    for (const folder of ancestorsOf(path)) {
      if (this.tree.entries.get(folder)) this.check(folder, FOLDER);
      else this.#makeFolder(folder);
    }
  }

  #makeFolder(path: Path): void {
    this.check(path, undefined);
    const at = onDisk(this.#root, path);
    mkdirSync(at);
    const { owner } = this;
    if (owner) tolerate(() => lchownSync(at, owner.uid, owner.gid));
    this.#note(path, lstatSync(at), FOLDER);
    if (!this.alone) this.tree.changed.add(path);
  }

  #note(path: Path, stats: Stats, print: Print): void {
    this.tree.spellings?.expect(path);
    const entry = this.tree.note(path, stats, print);
    if (this.alone) entry.racy = false;
  }

  #draftBeside(path: Path): string | Buffer {
    const id = idBase + (drafts++ % 2 ** 32).toString(16).padStart(8, '0');
    return onDisk(this.#root, childOf(parentOf(path), `.agent-vault-${id}.tmp`));
  }
}

function tolerate(action: () => void): void {
  try {
    action();
  } catch {
    // The content is what counts.
  }
}
