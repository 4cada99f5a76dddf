// A bundle or a source map holds many libraries, with their tables, grammars and translations, and
// with names that a program has shortened. Weak signs turn up in it by the thousand.
import type { Span } from '../../text/spans.js';
import type { Kind } from '../search/names.js';
import { isGenerated } from '../value/generated.js';
import { isNoise, SAMPLE } from '../value/randomness.js';
import { isMostlyWords, isWritten } from '../value/shapes.js';

/** Longer than a person lets a line of a program grow. */
const LONG_LINE = 1000;
const BUNDLED =
  /^\{"version":3,|\b_0x[\da-f]{4,6}\(|webpackChunk|__webpack_require__|\bfunction\(\w{1,2}(?:,\w{1,2})*\)\{|[=,(]\w{1,2}=>[{(\w]|\)\{(?:var|let|const) \w{1,2}[=,]/;

/** Gives a test for whether a place is in a line that a bundler wrote. */
export function bundleTest(text: string): (index: number) => boolean {
  let isBundle: boolean | undefined;
  return (index) => {
    const from = Math.max(index - LONG_LINE, 0);
    const around = text.slice(from, index + LONG_LINE);
    const [start, end] = [
      around.lastIndexOf('\n', index - from),
      around.indexOf('\n', index - from),
    ];
    if ((end < 0 ? around.length : end) - start <= LONG_LINE) return false;
    return (isBundle ??= BUNDLED.test(text));
  };
}

/** What counts even there: a string under a telling name, which for all but a password is random too. */
export function standsOut(text: string, { start, end }: Span, kind: Kind): boolean {
  const value = text.slice(start, Math.min(end, start + SAMPLE));
  const isRandom = isGenerated(value) || (isNoise(value) && !isMostlyWords(value));
  if (kind === 'maybe') return false;
  // With no quotes of its own, it is in a URL or a command inside a string.
  if (!/["'`]/.test(text.charAt(start - 1))) return /^[\w%+/=.~-]{8,}$/.test(value) && isRandom;
  if (kind === 'password') return !/[^ -~]|\\[xu]/.test(value);
  return /\d\d/.test(value) || (isRandom && !isWritten(value));
}
