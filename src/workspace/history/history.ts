// Notes each change to the project, with what it replaced.
import {
  chmodSync,
  constants,
  linkSync,
  readlinkSync,
  rmSync,
  type Stats,
  writeFileSync,
} from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { onDisk, type Path } from '../../../firewall/copy/names.js';
import { FOLDER, type Print } from '../../../firewall/copy/prints.js';
import { CHUNK, openFile } from '../../../firewall/copy/reading.js';
import type { TreeWriter } from '../../../firewall/copy/writer.js';
import { attempt } from '../../files/disk.js';
import { LineLog } from '../../files/lines.js';
import { Room } from '../room.js';
import { Between } from './between.js';
import { Turns } from './turns.js';
import {
  CHANGES,
  changesOf,
  type FileChange,
  leavesTrace,
  makeRun,
  type PastRun,
  prune,
  type RefChange,
  runsOf,
} from './store.js';

/** Of the agent's versions, so much is kept for `diff`. Past that, it reads the project's file. */
const FOR_DIFF = { files: 5000, bytes: 64 * 2 ** 20 };

export interface Change {
  path: Path;
  expected: Print | undefined;
  intended: Print | undefined;
  /** The new content, and the old, as the agent sees them. */
  shown?: Buffer | undefined;
  shownBefore?: () => Buffer | undefined;
  /** The new content has secrets that `shown` has not. */
  masked: boolean;
}

export class History {
  readonly turns: Turns;
  readonly #log: LineLog;
  readonly #room: Room;
  readonly #between: Between;
  readonly #files = new Map<Path, FileChange>();
  readonly #earlier = new Set<Path>();
  readonly #refs = new Map<string, RefChange>();
  readonly #sizes = new Map<number, number>();
  #bytes = 0;
  #lastId = 0;

  constructor(
    private readonly vaultDir: string,
    readonly run: PastRun,
  ) {
    this.turns = new Turns(dirname(run.folder));
    this.#log = new LineLog(join(run.folder, CHANGES));
    this.#room = new Room(run.folder);
    this.#between = new Between(run.folder);
    const { files, refs, unsettled } = changesOf(run);
    for (const change of [...files, ...refs]) this.#remember(change);
    // The project is about to change, and would no longer tell.
    for (const change of unsettled) {
      this.#lastId = Math.max(this.#lastId, change.id);
      this.#write(change);
    }
  }

  /** Goes on with the run's history, if it has one. */
  static open(vaultDir: string, project: string, runId: string, undid?: string): History {
    const run = runsOf(vaultDir, project).find((past) => past.runId === runId);
    return new History(vaultDir, run ?? makeRun(vaultDir, { runId, project, undid }));
  }

  /** Nothing is changed unless what it replaces is saved, and the change noted. `make` gives the new print. */
  async change(
    { path, expected, intended, shown, shownBefore, masked }: Change,
    writer: TreeWriter,
    make: (old: Stats | undefined) => Print | undefined,
  ): Promise<Print | undefined> {
    const last = this.#files.get(path);
    const goesOn = last && last.after === expected;
    const id = goesOn ? last.id : ++this.#lastId;
    const unchanged = goesOn ? last : { id, path };
    const file = (kind: string) => join(this.run.folder, `${id}.${kind}`);
    try {
      if (!goesOn && expected && expected !== FOLDER) {
        await this.#save(path, expected, writer, file('before'));
        const asShown = shownBefore?.();
        if (asShown) writeFileSync(file('shown'), asShown, { mode: 0o600 });
      }
      return await this.turns.take(() => {
        const old = expected ? writer.check(path, expected) : undefined;
        const before =
          old && expected
            ? { print: expected, mode: old.mode & 0o777, mtime: old.mtimeMs }
            : undefined;
        const next = {
          id,
          path,
          before: goesOn ? last.before : before,
          after: intended,
          masked: masked || undefined,
        };
        this.#write({ ...unchanged, next });
        const after = make(old);
        this.#note({ ...next, after });
        if (!goesOn && before) attempt(() => chmodSync(file('before'), 0o600));
        this.#keepForDiff(id, file('after'), shown);
        this.#dropExcess();
        this.#log.compact(2 * (this.#files.size + this.#between.count), () => {
          const { files, refs } = changesOf(this.run);
          return [...files, ...refs];
        });
        return after;
      });
    } catch (error) {
      this.#write(unchanged);
      if (!goesOn) for (const kind of ['before', 'shown']) rmSync(file(kind), { force: true });
      throw error;
    }
  }

  /** Notes the moves before `move` makes them. It gives those that failed, by name. */
  async moveRefs<Failed extends { has(name: string): boolean }>(
    at: Path,
    moves: Pick<RefChange, 'name' | 'from' | 'to'>[],
    move: () => Promise<Failed>,
  ): Promise<Failed> {
    const steps = moves.map(({ name, from, to }) => {
      const last = this.#refs.get(`${at}\0${name}`);
      const goesOn = last && (last.to === from || last.leaving === (from ?? null));
      const unmoved = goesOn
        ? { ...last, to: from, leaving: undefined }
        : { id: ++this.#lastId, at, name };
      const moved = { ...unmoved, from: goesOn ? last.from : from, to };
      this.#write({ ...moved, leaving: from ?? null });
      return { unmoved, moved };
    });
    let failed: Failed | undefined;
    try {
      return (failed = await move());
    } finally {
      for (const { unmoved, moved } of steps) {
        if (failed?.has(moved.name) === false) this.#note(moved);
        else this.#write(unmoved);
      }
    }
  }

  refsAt(at: Path): RefChange[] {
    return [...this.#refs.values()].filter((change) => change.at === at);
  }

  movedRefs(): boolean {
    return [...this.#refs.values()].some(({ from, to }) => from !== to);
  }

  changedFiles(): number {
    const changed = [...this.#files.values()].filter(isChangeOfFile).map(({ path }) => path);
    return new Set([...this.#earlier, ...changed]).size;
  }

  close(): void {
    this.turns.release();
    this.#log.close();
    prune(this.vaultDir, this.run.runId);
  }

  /** For after `close`, if the run is not over when it has changed nothing: its work is yet to be applied. */
  dropIfIdle(): void {
    if (this.#lastId === 0) rmSync(this.run.folder, { recursive: true, force: true });
  }

  async #save(path: Path, print: Print, writer: TreeWriter, to: string): Promise<void> {
    const { project } = this.run;
    const stats = writer.check(path, print);
    const from = onDisk(project, path);
    rmSync(to, { force: true });
    if (stats && stats.size > CHUNK) {
      // A second name costs no time and no room, and the first is about to go.
      if (stats.nlink === 1 && attempt(() => (linkSync(from, to), true)))
        return writer.noteLinked(path, print);
      this.#room.take(stats.size);
      return copyFile(from, to, constants.COPYFILE_FICLONE);
    }
    const file = openFile(project, path);
    try {
      writeFileSync(to, file?.whole() ?? readlinkSync(from, 'buffer'), { mode: 0o600 });
    } finally {
      file?.close();
    }
  }

  #keepForDiff(id: number, file: string, shown: Buffer | undefined): void {
    this.#bytes -= this.#sizes.get(id) ?? 0;
    this.#sizes.delete(id);
    const fits =
      shown && this.#sizes.size < FOR_DIFF.files && this.#bytes + shown.length <= FOR_DIFF.bytes;
    if (fits && attempt(() => (writeFileSync(file, shown, { mode: 0o600 }), true))) {
      this.#sizes.set(id, shown.length);
      this.#bytes += shown.length;
    } else attempt(() => rmSync(file, { force: true }));
  }

  #dropExcess(): void {
    for (const { change, first } of this.#between.excess()) {
      const file = (kind: string) => join(this.run.folder, `${change.id}.${kind}`);
      this.#write(first);
      this.#write({ id: change.id, path: change.path });
      for (const kind of ['before', 'shown']) attempt(() => rmSync(file(kind), { force: true }));
      this.#keepForDiff(change.id, file('after'), undefined);
    }
  }

  #note(change: FileChange | RefChange): void {
    this.#remember(change);
    this.#write(change);
  }

  #write(line: FileChange | RefChange): void {
    this.#log.add(line);
    this.#log.tryFlush();
  }

  #remember(change: FileChange | RefChange): void {
    this.#lastId = Math.max(this.#lastId, change.id);
    if ('at' in change) return void this.#refs.set(`${change.at}\0${change.name}`, change);
    const last = this.#files.get(change.path);
    if (last && last.id !== change.id && isChangeOfFile(last)) this.#earlier.add(last.path);
    if (last && last.id !== change.id) this.#between.add(last);
    if (leavesTrace(change)) this.#files.set(change.path, change);
    else this.#files.delete(change.path);
  }
}

/** False for a folder, and for a change that the agent took back. */
export function isChangeOfFile({ before, after }: FileChange): boolean {
  return (
    before?.print !== after && [before?.print, after].some((print) => print && print !== FOLDER)
  );
}
