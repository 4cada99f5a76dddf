// Aho-Corasick, with states made only when a text reaches them. A vault's strings add up to
// hundreds of thousands of states, and a file visits a handful.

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

/** Told of each string that ends at `end`, longest first, until it returns true. */
export type OnMatch = (found: string, end: number) => boolean;

const HASH_BITS = 20;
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
  private readonly openings = new Uint8Array(2 ** HASH_BITS);
  /** Each string has one of these pieces at a multiple of `stride`, wherever it stands. */
  private readonly pieces: Uint8Array | undefined;
  private readonly stride: number;

  constructor(strings: Iterable<string>) {
    this.strings = [...strings].sort();
    this.root = newState(0, this.strings.length, 0, 0);
    this.width = this.strings.reduce((least, { length }) => Math.min(least, length), 32 / SHIFT);
    for (const string of this.strings) {
      let hash = 0;
      for (let i = 0; i < this.width; i++) hash = (hash << SHIFT) ^ (string.charCodeAt(i) & 15);
      this.openings[this.slot(hash)] = 1;
    }
    const shortest = this.strings.reduce((least, { length }) => Math.min(least, length), Infinity);
    this.stride = Math.min(shortest - PIECE + 1, LONGEST_STRIDE);
    if (shortest < SHORTEST_SAMPLED || shortest === Infinity) return;
    this.pieces = new Uint8Array(2 ** HASH_BITS);
    for (const string of this.strings)
      for (let at = 0; at < this.stride; at++) this.pieces[pieceAt(string, at)] = 1;
  }

  run(text: string, onMatch: OnMatch): void {
    if (this.strings.length === 0) return;
    for (let start = this.nextOpening(text, 0); start < text.length;) {
      let state = this.root;
      let end = start;
      do {
        state = this.step(state, text.charCodeAt(end++));
        let { ending } = state;
        while (ending && !onMatch(this.strings[ending.low] ?? '', end)) {
          ending = ending.fallback?.ending;
        }
      } while (end < text.length && (state.depth >= this.width || end - state.depth === start));
      start = end < text.length ? this.nextOpening(text, end - state.depth) : end;
    }
  }

  /** Skips text in which no string can begin, far faster than the states would. */
  private nextOpening(text: string, from: number): number {
    const { pieces, stride, width } = this;
    if (!pieces) return this.openingWithin(text, from, text.length);
    for (let at = from + stride - 1; at + PIECE <= text.length; at += stride) {
      if (!pieces[pieceAt(text, at)]) continue;
      const start = this.openingWithin(text, at - stride + 1, Math.min(at + width, text.length));
      if (start < text.length) return start;
    }
    return text.length;
  }

  private openingWithin(text: string, from: number, to: number): number {
    const { width, openings } = this;
    for (let i = from, hash = 0; i < to; i++) {
      hash = (hash << SHIFT) ^ (text.charCodeAt(i) & 15);
      if (openings[this.slot(hash)] && i + 1 - width >= from) return i + 1 - width;
    }
    return text.length;
  }

  private slot(hash: number): number {
    return Math.imul(hash << (32 - SHIFT * this.width), 0x9e3779b1) >>> (32 - HASH_BITS);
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

function pieceAt(text: string, at: number): number {
  let piece = 0;
  for (let i = 0; i < PIECE; i++) piece = (piece << 8) ^ text.charCodeAt(at + i);
  return Math.imul(piece, 0x9e3779b1) >>> (32 - HASH_BITS);
}

function newState(low: number, high: number, depth: number, code: number): State {
  const links = { fallback: undefined, ending: undefined, firstChild: undefined };
  return { low, high, depth, code, ...links, sibling: undefined };
}
