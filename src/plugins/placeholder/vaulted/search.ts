// Aho-Corasick, with states made only when a text reaches them. A vault's strings add up to
// hundreds of thousands of states, and a file visits a handful.
import { lowBytesOf } from '../text/codes.js';

interface State {
  /** The strings from `low` up to `high`, in sorted order, share their first `depth` characters. */
  low: number;
  high: number;
  depth: number;
  code: number;
  /** The state of the longest proper suffix. The root has none. */
  fallback: State | undefined;
  /** The nearest state, this one or a fallback, at which a string ends. */
  ending: State | undefined;
  firstChild: State | undefined;
  sibling: State | undefined;
}

/** Told of each string that ends at `end`, longest first, until it returns true. It must start no search. */
export type OnMatch = (found: string, end: number) => boolean;

/** Each character shifts the hash by this much, so the last 8 of them fill its 32 bits. */
const SHIFT = 4;

/** With strings at least this long, a look at four characters in every few rules out most text. */
const [PIECE, SHORTEST_SAMPLED, LONGEST_STRIDE] = [4, 8, 32];

/** Finds many strings in time that grows with the text, not with their number. */
export class Search {
  private readonly strings: string[];
  private readonly root: State;
  /** How many characters of each string `openings` knows. */
  private readonly width: number;
  private readonly openings: Hashes;
  /** Each string has one of these pieces at a multiple of `stride`, wherever it stands. */
  private readonly pieces: Hashes | undefined;
  private readonly stride: number;

  constructor(strings: Iterable<string>) {
    this.strings = [...strings].sort();
    this.root = newState(0, this.strings.length, 0, 0);
    this.width = this.strings.reduce((least, { length }) => Math.min(least, length), 32 / SHIFT);
    this.openings = new Hashes(this.strings.length);
    for (const string of this.strings) {
      let hash = 0;
      for (let i = 0; i < this.width; i++) hash = (hash << SHIFT) ^ (string.charCodeAt(i) & 15);
      this.openings.add(hash << (32 - SHIFT * this.width));
    }
    const shortest = this.strings.reduce((least, { length }) => Math.min(least, length), Infinity);
    this.stride = Math.min(shortest - PIECE + 1, LONGEST_STRIDE);
    if (shortest < SHORTEST_SAMPLED || shortest === Infinity) return;
    this.pieces = new Hashes(this.strings.length * this.stride);
    for (const string of this.strings) {
      const bytes = lowBytesOf(string);
      for (let at = 0; at < this.stride; at++) this.pieces.add(pieceAt(bytes, at));
    }
  }

  run(text: string, onMatch: OnMatch): void {
    if (this.strings.length === 0) return;
    const bytes = lowBytesOf(text);
    for (let start = this.nextOpening(bytes, 0, text.length); start < text.length;) {
      let state = this.root;
      let end = start;
      do {
        state = this.step(state, text.charCodeAt(end++));
        let { ending } = state;
        while (ending && !onMatch(this.strings[ending.low] ?? '', end)) {
          ending = ending.fallback?.ending;
        }
      } while (end < text.length && (state.depth >= this.width || end - state.depth === start));
      start = end < text.length ? this.nextOpening(bytes, end - state.depth, text.length) : end;
    }
  }

  isIn(text: string): boolean {
    let found = false;
    this.run(text, () => (found = true));
    return found;
  }

  /** Skips text in which no string can begin, far faster than the states would. */
  private nextOpening(bytes: Buffer, from: number, length: number): number {
    const { pieces, stride, width } = this;
    if (!pieces) return this.openingWithin(bytes, from, length) ?? length;
    for (let at = from + stride - 1; at + PIECE <= length; at += stride) {
      if (!pieces.mayHave(pieceAt(bytes, at))) continue;
      const start = this.openingWithin(bytes, at - stride + 1, Math.min(at + width, length));
      if (start !== undefined) return start;
    }
    return length;
  }

  private openingWithin(bytes: Buffer, from: number, to: number): number | undefined {
    const { width, openings } = this;
    const unused = 32 - SHIFT * width;
    for (let i = from, hash = 0; i < to; i++) {
      hash = (hash << SHIFT) ^ ((bytes[i] ?? 0) & 15);
      if (openings.mayHave(hash << unused) && i + 1 - width >= from) return i + 1 - width;
    }
    return undefined;
  }

  private step(from: State, code: number): State {
    for (let state: State | undefined = from; state; state = state.fallback) {
      const child = this.child(state, code);
      if (child) return child;
    }
    return this.root;
  }

  private child(parent: State, code: number): State | undefined {
    for (let child = parent.firstChild; child; child = child.sibling) {
      if (child.code === code) return child;
    }
    const [low, high] = [this.firstFrom(parent, code), this.firstFrom(parent, code + 1)];
    if (low === high) return undefined;
    const child = newState(low, high, parent.depth + 1, code);
    child.fallback = parent.fallback ? this.step(parent.fallback, code) : this.root;
    child.ending = this.strings[low]?.length === child.depth ? child : child.fallback.ending;
    child.sibling = parent.firstChild;
    parent.firstChild = child;
    return child;
  }

  /** The first of a state's strings whose next character is `code` or a later one. */
  private firstFrom({ low, high, depth }: State, code: number): number {
    while (low < high) {
      const middle = (low + high) >>> 1;
      // A string that ends here gives NaN, and sorts first.
      if ((this.strings[middle] ?? '').charCodeAt(depth) >= code) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

function pieceAt(bytes: Buffer, at: number): number {
  let piece = 0;
  for (let i = 0; i < PIECE; i++) piece = (piece << 8) | (bytes[at + i] ?? 0);
  return piece;
}

/** A set of numbers that errs towards yes. A bit for each keeps it in the processor's cache. */
class Hashes {
  private readonly bits: Int32Array;
  private readonly dropped: number;

  constructor(count: number) {
    const size = Math.min(Math.max(Math.ceil(Math.log2(count * 256)), 16), 24);
    this.bits = new Int32Array(2 ** (size - 5));
    this.dropped = 32 - size;
  }

  add(value: number): void {
    const slot = Math.imul(value, 0x9e3779b1) >>> this.dropped;
    this.bits[slot >> 5] = (this.bits[slot >> 5] ?? 0) | (1 << slot);
  }

  mayHave(value: number): boolean {
    const slot = Math.imul(value, 0x9e3779b1) >>> this.dropped;
    return ((this.bits[slot >> 5] ?? 0) & (1 << slot)) !== 0;
  }
}

function newState(low: number, high: number, depth: number, code: number): State {
  const links = { fallback: undefined, ending: undefined, firstChild: undefined };
  return { low, high, depth, code, ...links, sibling: undefined };
}
