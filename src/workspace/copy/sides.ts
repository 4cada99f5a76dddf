// The three listings, and the paths at which they may differ.
import { TreeFault } from '../../../firewall/copy/entries.js';
import { isPastLimits, LIMITS, type Path } from '../../../firewall/copy/names.js';
import { isApart, type Print } from '../../../firewall/copy/prints.js';
import type { Tree } from '../../../firewall/copy/tree.js';
import type { Listings } from './decide.js';
import type { Agreed, Ledger } from './ledger.js';

/** Stands for a file that need not be read before it is carried. */
const UNREAD = 'f';
/** No file of the host's has this print. */
const OUTDATED = 'f!';

export class Sides implements Listings {
  readonly pending = new Set<Path>();
  /** Where the copy differs from what was agreed. */
  readonly #copy = new Map<Path, Print | undefined>();
  /** The host's files that were being written when they were to be read. */
  readonly #busy = new Set<Path>();

  constructor(
    readonly tree: Tree,
    readonly ledger: Ledger,
  ) {}

  agreed(path: Path): Agreed | undefined {
    return this.ledger.get(path);
  }

  host(path: Path): Print | undefined {
    const entry = this.tree.entries.get(path);
    return entry && (entry.print ?? (this.#busy.has(path) ? '?busy' : UNREAD));
  }

  copy(path: Path): Print | undefined {
    return this.#copy.has(path) ? this.#copy.get(path) : this.agreed(path)?.copy;
  }

  /** The paths at which the agent has something that the host has not taken. */
  differing(): Path[] {
    return [...this.#copy.keys()];
  }

  /** Takes the keeper's word for what the copy has. */
  report(path: Path, reported: Print | undefined): void {
    const print = reported && isPastLimits(path) ? '?limit' : reported;
    if (print === this.copy(path)) return;
    if (this.#copy.size > 2 * LIMITS.entries) throw new TreeFault('crowded');
    if (print === this.agreed(path)?.copy) this.#copy.delete(path);
    else this.#copy.set(path, print);
    this.pending.add(path);
  }

  /** For a new keeper, which reports all that there is, and so nothing of what is gone. */
  forgetCopy(): void {
    for (const path of [...this.#copy.keys(), ...this.ledger.paths()]) this.report(path, undefined);
  }

  /** Takes what the copy has for agreed, and the host's for changed, so that the host's goes in. */
  yieldToHost(paths = this.differing()): void {
    for (const path of paths) {
      const copy = this.copy(path);
      if (!this.#copy.has(path) || isApart(copy)) continue;
      this.agree(path, { host: OUTDATED, copy });
      this.pending.add(path);
    }
  }

  agree(path: Path, agreed: Agreed): void {
    this.ledger.set(path, agreed);
    this.#copy.delete(path);
    this.pending.delete(path);
  }

  /** Reads those of the host's files that must be compared. `final` leaves out the user's changes. */
  async gather(final: boolean): Promise<void> {
    for (const path of this.tree.changed) this.pending.add(path);
    this.tree.changed.clear();
    this.#busy.clear();
    for (const path of this.pending) {
      if (final && !this.#copy.has(path)) this.pending.delete(path);
      else if (this.host(path) === UNREAD && (this.agreed(path) ?? this.copy(path))) {
        if ((await this.tree.printAt(path, final)) === '?busy') this.#busy.add(path);
      }
    }
  }
}
