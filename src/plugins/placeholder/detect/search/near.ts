// A pattern takes many times longer over a text than the search for its clues does.
import { isAt, matchAt } from '../../text/spans.js';

type NearSearch = (text: string, places: number[]) => Generator<RegExpExecArray>;

/**
 * Finds what `matchAll` would, if each match begins at most `reach` before one of the places, which
 * come in order. The pattern is compiled when it is first needed.
 */
export function nearSearch(source: string, flags: string, reach: number): NearSearch {
  let upToMatch: RegExp | undefined;
  let pattern: RegExp | undefined;
  return function* (text, places) {
    let untried = 0;
    for (const place of places) {
      while (untried <= place) {
        const from = Math.max(untried, place - reach);
        upToMatch ??= new RegExp(`[^]{0,${reach}}?(?=${source})`, `y${flags}`);
        const match =
          isAt(upToMatch, text, from) &&
          matchAt((pattern ??= new RegExp(source, `dy${flags}`)), text, upToMatch.lastIndex);
        untried = match ? match.index + match[0].length : from + reach + 1;
        if (match) yield match;
      }
    }
  };
}
