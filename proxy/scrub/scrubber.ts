import { spellingsOf } from './spellings.js';

const STAR = 0x2a;
const EMPTY = Buffer.alloc(0);
const NONE: Buffer[] = [];
const GRAM = 4;
const slotOf = (gram: number) => Math.imul(gram, 0x9e3779b1) >>> 16;
const gramAt = (bytes: Buffer, at: number) =>
  (bytes[at] ?? 0) |
  ((bytes[at + 1] ?? 0) << 8) |
  ((bytes[at + 2] ?? 0) << 16) |
  ((bytes[at + 3] ?? 0) << 24);

/** Overwrites a stream's secrets however it is cut. What it gives is as long as what it took. */
export interface StreamScrubber {
  push(chunk: Buffer): Buffer;
  end(): Buffer;
}

/**
 * Overwrites every spelling of some secrets with `*`, byte for byte.
 *
 * Every spelling is long enough to cover one of the four-byte samples taken each `stride` bytes, so
 * only the samples are looked up, and the cost does not grow with the number of secrets.
 */
export class Scrubber {
  readonly #secrets: string[];
  readonly #stride: number;
  readonly #longest: number;
  readonly #slots = new Uint8Array(2 ** 16);
  readonly #byGram = new Map<number, { spelling: Buffer; offset: number }[]>();
  readonly #byFirstByte: (Buffer[] | undefined)[] = Array.from({ length: 256 });

  /** A longer stride is faster on long input, and takes more memory for each secret. */
  constructor(secrets: Iterable<string>, longestStride = 32) {
    this.#secrets = [...new Set(secrets)];
    const spellings = this.#secrets.flatMap(spellingsOf);
    this.#stride = spellings.reduce(
      (least, s) => Math.min(least, s.length - GRAM + 1),
      longestStride,
    );
    this.#longest = spellings.reduce((most, s) => Math.max(most, s.length), 0);
    for (const spelling of spellings) {
      (this.#byFirstByte[spelling[0] ?? 0] ??= []).push(spelling);
      for (let offset = 0; offset < this.#stride; offset++) {
        const gram = gramAt(spelling, offset);
        this.#slots[slotOf(gram)] = 1;
        const places = this.#byGram.get(gram) ?? [];
        places.push({ spelling, offset });
        this.#byGram.set(gram, places);
      }
    }
  }

  with(more: string[]): Scrubber {
    return new Scrubber([...this.#secrets, ...more]);
  }

  /** Gives the same buffer if it holds no secret. */
  bytes(bytes: Buffer): Buffer {
    return overwrite(bytes, this.#find(bytes));
  }

  /** For text in which a character is a byte, as in Node's headers. */
  text(text: string): string {
    if (text.length < this.#stride + GRAM - 1) return text;
    const bytes = Buffer.from(text, 'latin1');
    const clean = this.bytes(bytes);
    return clean === bytes ? text : clean.toString('latin1');
  }

  stream(): StreamScrubber {
    let held: Buffer = EMPTY;
    // How many of the held bytes end a secret whose start is already out.
    let owed = 0;
    const release = (bytes: Buffer, upTo: number) => {
      const found = this.#find(bytes);
      if (found.length + owed + held.length === 0 && upTo === bytes.length) return bytes;
      if (owed > 0) found.push([0, owed]);
      owed = found.reduce(
        (most, [start, end]) => (start <= upTo ? Math.max(most, end - upTo) : most),
        0,
      );
      held = upTo === bytes.length ? EMPTY : Buffer.from(bytes.subarray(upTo));
      return overwrite(bytes, found).subarray(0, upTo);
    };
    return {
      push: (chunk) => {
        const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
        return release(bytes, this.#possibleStart(bytes));
      },
      end: () => (held.length > 0 ? release(held, held.length) : EMPTY),
    };
  }

  #find(bytes: Buffer): [start: number, end: number][] {
    const found: [number, number][] = [];
    const [slots, stride] = [this.#slots, this.#stride];
    for (let at = 0, last = bytes.length - GRAM; at <= last; at += stride) {
      const gram = gramAt(bytes, at);
      if (slots[slotOf(gram)] === 0) continue;
      for (const { spelling, offset } of this.#byGram.get(gram) ?? []) {
        const start = at - offset;
        if (start >= 0 && agreeing(bytes, start, spelling) === spelling.length) {
          found.push([start, start + spelling.length]);
        }
      }
    }
    return found;
  }

  /** Where the bytes begin that the next chunk could complete into a secret. */
  #possibleStart(bytes: Buffer): number {
    for (let at = Math.max(0, bytes.length - this.#longest + 1); at < bytes.length; at++) {
      const rest = bytes.length - at;
      for (const spelling of this.#byFirstByte[bytes[at] ?? 0] ?? NONE) {
        if (rest < spelling.length && agreeing(bytes, at, spelling) === rest) return at;
      }
    }
    return bytes.length;
  }
}

function agreeing(bytes: Buffer, start: number, spelling: Buffer): number {
  let count = 0;
  while (count < spelling.length && bytes[start + count] === spelling[count]) count++;
  return count;
}

function overwrite(bytes: Buffer, ranges: [number, number][]): Buffer {
  if (ranges.length === 0) return bytes;
  const copy = Buffer.from(bytes);
  for (const [start, end] of ranges) copy.fill(STAR, start, end);
  return copy;
}
