// When the user and the agent take turns with a file, each turn leaves a change in the history. `undo` needs
// a path's last, and its first has what the project held before the run. Only `diff` reads those between.
import { join } from 'node:path';
import type { Path } from '../../../firewall/copy/names.js';
import { statsAt } from '../../files/disk.js';
import { BOUND, type FileChange } from './store.js';

export class Between {
  readonly #first = new Map<Path, FileChange>();
  /** The oldest comes first, each with the size of its old content. */
  readonly #sizes = new Map<FileChange, number>();
  #bytes = 0;

  constructor(private readonly folder: string) {}

  /** How many changes are kept that a later one has followed. */
  get count(): number {
    return this.#first.size + this.#sizes.size;
  }

  /** To be told of each change that a later one of its path has followed. */
  add(change: FileChange): void {
    if (!this.#first.has(change.path)) return void this.#first.set(change.path, change);
    const sizeOf = (kind: string) => statsAt(join(this.folder, `${change.id}.${kind}`))?.size ?? 0;
    const size = sizeOf('before') + sizeOf('shown');
    this.#sizes.set(change, size);
    this.#bytes += size;
  }

  /** Gives each that is past the bound, and its path's first, which counts it. */
  *excess(): Generator<{ change: FileChange; first: FileChange }> {
    const { changes, bytes } = BOUND.between;
    for (const [change, size] of this.#sizes) {
      if (this.#sizes.size <= changes && this.#bytes <= bytes) return;
      this.#sizes.delete(change);
      this.#bytes -= size;
      const first = this.#first.get(change.path) as FileChange;
      first.dropped = (first.dropped ?? 0) + 1;
      yield { change, first };
    }
  }
}
