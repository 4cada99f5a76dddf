// A token or base64 is a long run of a few kinds of character, and little of most texts is.
import type { Span } from '../../text/spans.js';

const SHORTEST = 16;

/** Gives a quick test for whether a text has one of these ASCII characters at a place. */
export function characterTest(characters: RegExp): (text: string, index: number) => boolean {
  const table = Uint8Array.from({ length: 128 }, (_, code) =>
    Number(characters.test(String.fromCharCode(code))),
  );
  return (text, index) => {
    const code = text.charCodeAt(index);
    return code < 128 && table[code] === 1;
  };
}

const isInRun = characterTest(/[\w+/=.:~%$@-]/);

/** Looks from where a run would have to reach, backwards, and so skips most characters. */
export function longRuns(text: string): Span[] {
  const runs: Span[] = [];
  for (let start = 0; start + SHORTEST <= text.length;) {
    let at = start + SHORTEST - 1;
    while (at >= start && isInRun(text, at)) at--;
    if (at < start) {
      for (at = start + SHORTEST; at < text.length && isInRun(text, at);) at++;
      runs.push({ start, end: at });
    }
    start = at + 1;
  }
  return runs;
}
