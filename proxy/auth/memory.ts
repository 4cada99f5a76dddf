import type { Scrubber } from '../scrub/scrubber.js';

/** Older ones have expired or were turned down, and a value that is in use is named again. */
const HIDDEN_FOR_A_SERVICE = 16;

/** What the kinds of credential keep for the length of a run. */
export class Memory {
  readonly #kept = new Map<string, unknown>();
  readonly #hidden = new Map<string, Set<string>>();
  readonly #underWay = new Set<Promise<unknown>>();
  #scrubbers = new WeakMap<Scrubber, Scrubber>();

  remember<T>(name: string, make: () => T): T {
    if (!this.#kept.has(name)) this.#kept.set(name, make());
    return this.#kept.get(name) as T;
  }

  seeThrough<T>(work: Promise<T>): Promise<T> {
    this.#underWay.add(work);
    return work.finally(() => this.#underWay.delete(work));
  }

  /** A renewal that is cut off may have spent a refresh token, and not have stored the next. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.#underWay);
  }

  hide(service: string, values: string[]): void {
    const hidden = this.#hidden.get(service) ?? new Set();
    this.#hidden.set(service, hidden);
    for (const value of values) {
      if (!hidden.delete(value)) this.#scrubbers = new WeakMap();
      hidden.add(value);
    }
    for (const oldest of hidden) if (hidden.size > HIDDEN_FOR_A_SERVICE) hidden.delete(oldest);
  }

  /** A host's scrubber, with all that has been hidden since the run began. */
  widen(scrubber: Scrubber | undefined): Scrubber | undefined {
    if (!scrubber || this.#hidden.size === 0) return scrubber;
    const wider =
      this.#scrubbers.get(scrubber) ??
      scrubber.with([...this.#hidden.values()].flatMap((values) => [...values]));
    this.#scrubbers.set(scrubber, wider);
    return wider;
  }
}
