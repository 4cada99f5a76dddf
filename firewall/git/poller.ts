import type { Path } from '../copy/names.js';
import type { Repository } from './repository.js';

/** It looks this often, or less if that would take over a three-hundredth of the time. */
const [EVERY_MS, REST_TIMES, LONGEST_REST_MS] = [250, 300, 5000];

/** Notices when a repository's refs may have moved. */
export class Poller {
  readonly #signatures = new Map<Path, string>();
  readonly #moved = new Set<Path>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly repositories: ReadonlyMap<Path, Repository>) {}

  start(wake: () => void, restMs = EVERY_MS, usualMs = Infinity): void {
    this.#timer = setTimeout(() => {
      const began = performance.now();
      if (this.#look()) wake();
      // A look that the system held up says nothing of the next.
      const tookMs = Math.min(performance.now() - began, usualMs * 1.5);
      this.start(wake, Math.min(Math.max(EVERY_MS, tookMs * REST_TIMES), LONGEST_REST_MS), tookMs);
    }, restMs).unref();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  /** Those that have changed since it was last asked. */
  take(): Path[] {
    this.#look();
    const moved = [...this.#moved];
    this.#moved.clear();
    return moved;
  }

  #look(): boolean {
    const before = this.#moved.size;
    for (const [at, repository] of this.repositories) {
      const signature = repository.signature();
      if (signature !== this.#signatures.get(at)) this.#moved.add(at);
      this.#signatures.set(at, signature);
    }
    return this.#moved.size > before;
  }
}
