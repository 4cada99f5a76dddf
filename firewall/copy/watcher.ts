// Tells a tree where to look. chokidar would watch each file, which a large project cannot afford.
import { type FSWatcher, watch } from 'node:fs';
import { childOf, onDisk, type Path } from './names.js';
import { codeOf } from './reading.js';
import type { FolderWatch, Tree } from './tree.js';

/** A save or a command is many events, so a look waits for a pause in them, but not for long. */
const [PAUSE_MS, LONGEST_WAIT_MS] = [30, 400];
/** Linux drops events past 16,384 unread ones, and Node does not say so. This many at once is the sign. */
const FLOOD = 2048;
/** Everything is looked at again after a rest of so many times as long as that takes. */
const REST = { heard: { times: 400, ms: 2000 }, unheard: { times: 20, ms: 500 } };

export class Watcher implements FolderWatch {
  readonly #watchers = new Map<Path, FSWatcher>();
  /** macOS reports a whole tree at once, and would need a new stream for each further watch. */
  readonly #recursive = process.platform === 'darwin';
  #since: number | undefined;
  #burst = 0;
  #pause: NodeJS.Timeout | undefined;
  #rest: NodeJS.Timeout | undefined;
  #closed = false;

  /** `unheard` says that changes may come with no event, as on a network share. */
  constructor(
    private readonly tree: Tree,
    private readonly wake: () => void,
    public unheard = false,
  ) {
    tree.watchWith(this);
    this.#scanLater(performance.now());
  }

  add(folder: Path): void {
    if (this.#closed || (this.#recursive && folder)) return;
    this.drop(folder);
    try {
      const options = { encoding: 'latin1', recursive: this.#recursive } as const;
      const watcher = watch(onDisk(this.tree.root, folder), options, (_, name) => {
        this.#hear(name ? childOf(folder, name) : undefined);
      });
      this.#watchers.set(folder, watcher.on('error', () => this.#hear(undefined)).unref());
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error))) this.unheard = true;
    }
  }

  drop(folder: Path): void {
    this.#watchers.get(folder)?.close();
    this.#watchers.delete(folder);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#pause);
    clearTimeout(this.#rest);
    for (const folder of this.#watchers.keys()) this.drop(folder);
  }

  #hear(path: Path | undefined): void {
    if (this.#burst++ === 0) setImmediate(() => (this.#burst = 0));
    if (path === undefined || this.#burst === FLOOD) this.tree.hintEverything();
    else if (!this.tree.hint(path)) return;
    if (this.#since === undefined) {
      this.#since = performance.now();
      this.#pause = setTimeout(() => {
        this.#since = undefined;
        this.wake();
      }, PAUSE_MS).unref();
    } else if (performance.now() - this.#since < LONGEST_WAIT_MS) this.#pause?.refresh();
  }

  #scanLater(last: number): void {
    this.#rest = setTimeout(() => {
      const { times, ms } = this.unheard ? REST.unheard : REST.heard;
      const due = performance.now() - last >= Math.max(ms, times * this.tree.scanMs);
      if (due) {
        this.tree.hintEverything();
        this.wake();
      }
      this.#scanLater(due ? performance.now() : last);
    }, REST.unheard.ms).unref();
  }
}
