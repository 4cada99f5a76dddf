// A token or base64 is a long run of a few kinds of character, and little of most texts is.
import type { Span } from '../text/spans.js';

const SHORTEST = 16;

const IN_RUN = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[\w+/=.:~%$@-]/.test(String.fromCharCode(code))),
);

/** Looks from where a run would have to reach, backwards, and so skips most characters. */
export function longRuns(text: string): Span[] {
  const isInRun = (index: number) => {
    const code = text.charCodeAt(index);
    return code < 128 && IN_RUN[code] === 1;
  };
  const runs: Span[] = [];
  for (let start = 0; start + SHORTEST <= text.length;) {
    let at = start + SHORTEST - 1;
    while (at >= start && isInRun(at)) at--;
    if (at < start) {
      for (at = start + SHORTEST; at < text.length && isInRun(at);) at++;
      runs.push({ start, end: at });
    }
    start = at + 1;
  }
  return runs;
}
