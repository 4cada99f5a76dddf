// A sample login makes its password from a name that stands beside it, as `shop:shop@` and `shoppass`
// do. People keep such passwords too, so only a test or a call's argument shows that it is a sample.
import { isAt, matchAt, type Span } from '../../text/spans.js';
import { isNoise } from '../value/randomness.js';
import { isInCode } from './surroundings.js';

const REACH = 1500;

/** Whether the password only repeats its URL's user, or is a name from close by and `pass`. */
export function repeatsAName(text: string, { start, end }: Span): boolean {
  if (end - start > 32) return false;
  const value = text.slice(start, end);
  if (text[end] === '@' && text.endsWith(`//${value}:`, start))
    return /^[a-z_-]{3,15}\d?$/.test(value) && !isNoise(value);
  const name = /^([a-z]{3,14}\d?)[-_]?(?:pass(?:word|wd)?|pwd?|secret)\d?$/.exec(value)?.[1];
  if (name === undefined) return false;
  const pieces = around(text, start).replaceAll(value, ' ').toLowerCase();
  return pieces.split(/[^a-z\d]+/).includes(name);
}

/** Whether a value is a test's or a call's first argument, and no setting or fallback of the program. */
export function standsAsSample(text: string, start: number): boolean {
  const before = matchAt(/(?<=([^\r\n]{0,160}))/y, text, start)?.[1] ?? '';
  if (/^\s*(?:[#;*]|\/\/)|[A-Z_]{3}[A-Z\d_]*["'\]]{0,2}\s*(?:[=:]|,\s*["']$)|env/.test(before))
    return /\bassert|\bexpect\b/.test(before);
  if (isInTest(text, start)) return true;
  const isArgument = isAt(/(?<=\w\(\s{0,64}["'][\w+:]{1,40}:\/\/[\w-]{0,64}:)/y, text, start);
  return isArgument && isInCode(text, start);
}

/** Only quoted values count: a test may hold a whole file of settings, and a script may assert. */
function isInTest(text: string, start: number): boolean {
  return (
    isAt(/(?<=["'`](?:[\w+:]{1,40}:\/\/[\w-]{0,64}:)?)/y, text, start) &&
    /^[ \t]*(?:(?:async )?def test_|func Test|(?:public )?function test[A-Z_]|@Test\b|(?:RSpec\.)?(?:describe|context|it|shared_examples(?:_for)?)[ (]["'`].*(?: do|\{)\r?$|let[ (]:\w|self\.assert[A-Z]|\$this->assert[A-Z])/m.test(
      around(text, start),
    )
  );
}

const around = (text: string, index: number) =>
  text.slice(Math.max(index - REACH, 0), index + REACH);
