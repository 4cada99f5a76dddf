// Most of a text holds none of the words that lead to a secret. A table of their first three
// letters passes over it several times faster than a pattern with as many choices does.

/** Five bits of a character, the same for both cases of a letter. */
const BITS = 5;
const LETTER = 31;
const LOWER_CASE = 32;
const THREE_LETTERS = 0x7fff;

/** Gives a search for every place where one of the words may begin, in either case. */
export function openingsFinder(words: string[]): (text: string) => number[] {
  const table = new Uint8Array(THREE_LETTERS + 1);
  // In five bits, digits and signs pass for letters.
  const firsts = new Set(words.map((word) => word.charCodeAt(0) | LOWER_CASE));
  for (const word of words) {
    const [a = 0, b = 0, c] = Array.from(word, (letter) => letter.charCodeAt(0) & LETTER);
    const first = ((a << BITS) | b) << BITS;
    table.fill(1, first + (c ?? 0), first + (c ?? LETTER) + 1);
  }
  return (text) => {
    const { length } = text;
    const openings: number[] = [];
    let last = 0;
    for (let at = 0; at < length; at++) {
      last = ((last << BITS) | (text.charCodeAt(at) & LETTER)) & THREE_LETTERS;
      if (table[last] === 1 && at >= 2 && firsts.has(text.charCodeAt(at - 2) | LOWER_CASE))
        openings.push(at - 2);
    }
    // A word of two letters may end the text.
    if (length >= 2 && table[(last << BITS) & THREE_LETTERS] === 1) openings.push(length - 2);
    return openings;
  };
}
