// Most of a text holds none of the words that lead to a secret. This passes over it by pairs of
// characters, many times faster than a pattern with as many choices does. It is Shift-Or: the state
// has a bit for each group of words, which stays 0 while the last pairs fit that group's first ones.
import { lowBytesOf } from '../../text/codes.js';

/** Five bits of a character, the same for both cases of a letter. Digits and signs pass for letters. */
const [BITS, LETTER, LOWER_CASE] = [5, 31, 32];
/** How many of a word's pairs are looked at. */
const PAIRS = 3;
/** Words of 2, 3, 4, 5 and more letters, each at an even place and at an odd one. */
const GROUPS = 10;

type Word = number[];

const pairOf = (first: number, second: number) => (first & LETTER) | ((second & LETTER) << BITS);

/** Gives a search for every place where one of the words begins, in either case. They are no patterns. */
export function openingsFinder(words: string[]): (text: string) => number[] {
  const codes = [...new Set(words)].map((word) =>
    Array.from(word, (letter) => letter.charCodeAt(0) | LOWER_CASE),
  );
  const misfits = misfitsOf(codes);
  const byPair = new Array<Word[] | undefined>(2 ** (2 * BITS)).fill(undefined);
  for (const word of codes) (byPair[pairOf(word[0] ?? 0, word[1] ?? 0)] ??= []).push(word);
  return (text) => openingsIn(text, misfits, byPair);
}

/** For each pair, a 0 for each group and place at which some word may have it. */
function misfitsOf(words: Word[]): Int32Array {
  const misfits = new Int32Array(2 ** (2 * BITS)).fill(2 ** (PAIRS * GROUPS) - 1);
  const anywhere = new Set<number>();
  const choices = (code: number | undefined) =>
    code === undefined ? Array.from({ length: LETTER + 1 }, (_, any) => any) : [code];
  for (const word of words) {
    for (const odd of [0, 1]) {
      const group = 2 * (Math.min(word.length, 2 * PAIRS) - 2) + odd;
      for (let place = 0; place < PAIRS; place++) {
        const bit = 1 << (place * GROUPS + group);
        const [first, second] = [word[2 * place - odd], word[2 * place + 1 - odd]];
        if (first === undefined && second === undefined) anywhere.add(bit);
        else
          for (const a of choices(first))
            for (const b of choices(second))
              misfits[pairOf(a, b)] = (misfits[pairOf(a, b)] ?? 0) & ~bit;
      }
    }
  }
  const kept = [...anywhere].reduce((bits, bit) => bits & ~bit, -1);
  return misfits.map((bits) => bits & kept);
}

function openingsIn(text: string, misfits: Int32Array, byPair: (Word[] | undefined)[]): number[] {
  const bytes = lowBytesOf(text);
  const view = new DataView(bytes.buffer);
  const openings: number[] = [];
  for (let at = 0; (at = nextFit(view, at, text.length, misfits)) < text.length; at += 2) {
    for (let start = at; start < at + 2; start++) {
      const words = byPair[pairOf(bytes[start] ?? 0, bytes[start + 1] ?? 0)];
      if (words && beginsOne(text, start, words)) openings.push(start);
    }
  }
  return openings;
}

/**
 * The next even place at which, or just after which, a word may begin. The constants are written
 * out, since a bundler makes variables of them, and V8 would then check each at every step.
 */
function nextFit(view: DataView, from: number, to: number, misfits: Int32Array): number {
  // A word is noticed at its last pair, which for a short one may lie past the end.
  for (let at = from, state = -1; at < to + 4; at += 4) {
    const four = view.getInt32(at, true);
    const pairs = (four & 0x1f001f) | ((four >> 3) & 0x3e003e0);
    const first = (state << 10) | (misfits[pairs & 0x3ff] ?? 0);
    state = (first << 10) | (misfits[pairs >> 16] ?? 0);
    if ((~(first & state) & 0x3ff00000) !== 0) return (~first & 0x3ff00000) !== 0 ? at - 4 : at - 2;
  }
  return to;
}

function beginsOne(text: string, start: number, words: Word[]): boolean {
  for (const word of words) {
    if (start + word.length > text.length) continue;
    let n = 0;
    while (n < word.length && (text.charCodeAt(start + n) | LOWER_CASE) === word[n]) n++;
    if (n === word.length) return true;
  }
  return false;
}
