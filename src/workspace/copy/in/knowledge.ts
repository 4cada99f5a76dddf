// The values that must stay out of the copy.
import { isAscii } from 'node:buffer';
import type { Masker, MaskerMaker } from '../../../hooks.js';
import { digest } from '../../../files/disk.js';
import { SEARCH_VERSION } from '../../secrets/detect.js';

const [MOST_LEARNED, LONGEST_LEARNED] = [2000, 8192];
/** The longest spelling of a character, as in `%25C3%25A9` or UTF-16's escaped escapes. */
const SPELLING = 16;

export class Knowledge {
  /** Knows the run's values. */
  plain!: Masker;
  /** Knows too what the project's secret files hold, which an editor's or a build's files may repeat. */
  full!: Masker;
  /** No spelling of a value is longer. */
  reach = 0;
  /** Values that the agent can read from git anyway. */
  readonly committed = new Set<string>();
  readonly #values = new Map<string, string>();
  readonly #learned = new Set<string>();
  /** Those of them that no file with a usual name holds. */
  readonly #found = new Set<string>();
  #known = -1;

  constructor(
    private readonly secrets: () => ReadonlyMap<string, string>,
    private readonly makeMasker: MaskerMaker,
  ) {}

  get isEmpty(): boolean {
    return this.#values.size + this.#learned.size === 0;
  }

  /** Whether the vault has gained or changed a value since the last `update`. */
  get isBehind(): boolean {
    return [...this.secrets()].some(([key, value]) => this.#values.get(key) !== value);
  }

  /** Tells a later run which values the copy was searched for. */
  digests(): string[] {
    return [`search ${SEARCH_VERSION}`, ...this.#values.values(), ...this.#learned].map((value) =>
      digest(value).slice(0, 16),
    );
  }

  /** What is `found` under no usual name has a limit of its own, so that it crowds nothing out. */
  learn(value: string, found = false): void {
    if (!found) this.#found.delete(value);
    const count = found ? this.#found.size : this.#learned.size - this.#found.size;
    if (value.length > LONGEST_LEARNED || count >= MOST_LEARNED || this.#learned.has(value)) return;
    this.#learned.add(value);
    if (found) this.#found.add(value);
  }

  hasLearned(value: string): boolean {
    return this.#learned.has(value);
  }

  /** Whether a file with a usual name holds it. */
  isFromUsual(value: string): boolean {
    return this.#learned.has(value) && !this.#found.has(value);
  }

  /** A value that leaves the vault during a run is still a secret. */
  async update(): Promise<void> {
    const isNew = this.#known < 0 || this.isBehind;
    for (const [key, value] of this.secrets()) {
      const old = this.#values.get(key);
      if (old !== undefined && old !== value) this.#learned.add(old);
      this.#values.set(key, value);
    }
    if (!isNew && this.#known === this.#learned.size) return;
    this.#known = this.#learned.size;
    const [values, learned] = [new Map(this.#values), [...this.#learned]];
    if (isNew) this.plain = await this.makeMasker(values);
    this.full = learned.length > 0 ? await this.makeMasker(values, learned) : this.plain;
    this.reach =
      SPELLING * Math.max(64, ...[...values.values(), ...learned].map(({ length }) => length));
  }

  /** For a piece of a file, which may begin or end inside a character. */
  holds(bytes: Buffer): boolean {
    if (bytes.includes(0)) return this.full.findInBinary(bytes).length > 0;
    const readings = isAscii(bytes) ? (['latin1'] as const) : (['utf8', 'latin1'] as const);
    return readings.some((encoding) => this.full.holdsKnown(bytes.toString(encoding)));
  }

  /** Whether it holds a value that is not in git already. */
  holdsUncommitted(bytes: Buffer): boolean {
    return this.full.findInBinary(bytes).some((value) => !this.committed.has(value));
  }

  /** Passes bytes on only once all that follows them closely is clean too. Throws at a value. */
  async *screen(
    chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
    holds = (bytes: Buffer) => this.holds(bytes),
  ): AsyncGenerator<Buffer> {
    if (this.isEmpty) {
      yield* chunks;
      return;
    }
    const waiting: Buffer[] = [];
    let tail: Buffer = Buffer.alloc(0);
    for await (const chunk of chunks) {
      const seam = Buffer.concat([tail, chunk.subarray(0, this.reach)]);
      if (holds(chunk) || (tail.length > 0 && holds(seam))) throw new HoldsSecret();
      tail = (chunk.length >= this.reach ? chunk : seam).subarray(-this.reach);
      waiting.push(chunk);
      const after = () => waiting.slice(1).reduce((sum, { length }) => sum + length, 0);
      while (after() >= this.reach) yield waiting.shift() as Buffer;
    }
    yield* waiting;
  }
}

export class HoldsSecret extends Error {}
