// A token or base64 is a long run of a few kinds of character, and little of most texts is.
import { lowBytesOf, tableOf } from '../../text/codes.js';
import type { Span } from '../../text/spans.js';

const SHORTEST = 16;
const IN_RUN = tableOf(/[\w+/=.:~%$@-]/);

/** Looks from where a run would have to reach, backwards, and so skips most characters. */
export function longRuns(text: string): Span[] {
  const bytes = lowBytesOf(text);
  const { length } = text;
  const table = IN_RUN;
  const runs: Span[] = [];
  for (let start = 0; start + SHORTEST <= length;) {
    let at = start + SHORTEST - 1;
    while (at >= start && table[bytes[at] ?? 0] === 1) at--;
    if (at < start) {
      for (at = start; at < length; at++) {
        const code = text.charCodeAt(at);
        if (code > 127 || table[code] === 0) break;
      }
      if (at - start >= SHORTEST) runs.push({ start, end: at });
    }
    start = at + 1;
  }
  return runs;
}
