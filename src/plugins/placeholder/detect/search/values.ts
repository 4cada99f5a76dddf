// Where a value begins and ends, in whatever syntax it stands.
import { matchAt, type Span } from '../../text/spans.js';
import { lengthInBrackets } from '../value/brackets.js';
import { SAMPLE } from '../value/randomness.js';

export interface Value extends Span {
  /** The quote that closes it, if it has one. */
  quote: string | undefined;
}

/** What ends a bare value: a `line` has only white space to stop it, and an `argument` on a line of its own its list's bracket too. */
export type Setting = 'line' | 'argument' | 'inline' | 'query' | 'braces' | 'element';

const OPENING =
  /(?:[bru]|br|rb|[@NL])?("""|'''|\\{0,3}["']|`|&(?:quot|apos|#0?3[49]|#x2[27]);|[“‘]|(?<==)\{(?=[^\s{}]{1,128}\};))|<!\[CDATA\[/y;
const CLOSERS: Record<string, string> = { '“': '”', '‘': '’', '{': '}' };
const SCHEME = /(?:Bearer|Basic|Token|Bot|Api-?Key|Key|OAuth|SSWS|Splunk|Client-ID)(?: +|%20)/iy;

/** Base64 that may go on in the next line. */
export const WRAPPED_LINE = /^[A-Za-z\d+/]{40,128}$/;

const LINE_END = /\s|;(?:var|let|const|return|else) |;[A-Z][A-Za-z ]{2,30}=/g;

/** The end of a list of arguments, and a call on what it gives. */
const AFTER_LIST = /^[)\]},;:]*$|^\)+\.[a-z_]{3,}\(/;

const BARE_END: Record<Setting, RegExp> = {
  line: LINE_END,
  argument: LINE_END,
  inline:
    /[\s"'`]|<\/|<br|&(?:quot|apos|lt|gt|amp|nbsp|#\d{2,3}|#x\w\w);|\\[nr"]|;(?:var|let|const|return|else) |[;,&][A-Za-z][\w .-]{1,30}=|,"?[A-Za-z_]\w{1,29}"?:|(?<=^\w{0,30}(?:token|key|secret|password))=/g,
  query: /[\s"'`&#<>\\)]|%26\w+%3D/g,
  braces: /[\r\n}]/g,
  element: /[<\r\n]/g,
};

/**
 * Reads the value at `index`. Only a value that `accepts` takes, going by its first characters, is
 * read to its end, so that a huge line full of names is not read again for each of them.
 */
export function readValue(
  text: string,
  index: number,
  setting: Setting,
  accepts: (sample: string, quoted: boolean) => boolean,
): Value | undefined {
  const opening = matchAt(OPENING, text, index);
  const mark = opening ? (opening[1] ?? ']]>') : undefined;
  const quote = mark && (CLOSERS[mark] ?? mark);
  if (opening && endsAString(text, index, opening[0])) return undefined;
  let start = index + (opening?.[0].length ?? 0);
  if (quote?.length === 3) start += matchAt(/\s{0,80}/y, text, start)?.[0].length ?? 0;
  start += matchAt(SCHEME, text, start)?.[0].length ?? 0;
  const lengthIn = (rest: string) =>
    quote ? quotedLength(rest, quote) : bareLength(rest, setting);
  const head = text.slice(start, start + 2 * SAMPLE);
  const length = lengthIn(head);
  // A quote that never closes was the end of a string, as in `"password=" + value`.
  const isClosed = !quote || head.slice(length).trimStart().startsWith(quote);
  if (!isClosed && length < SAMPLE && !WRAPPED_LINE.test(head.slice(0, length))) return undefined;
  if (
    setting === 'element' &&
    !quote &&
    length < SAMPLE &&
    !/^\s*<\//.test(head.slice(length)) &&
    !WRAPPED_LINE.test(head.slice(0, length))
  )
    return undefined;
  if (!accepts(head.slice(0, length), quote !== undefined)) return undefined;
  return { start, end: start + (length < SAMPLE ? length : lengthIn(text.slice(start))), quote };
}

/** As the second quote does in `'&secret=' . $secret . '&id='`. */
function endsAString(text: string, index: number, quote: string): boolean {
  if (quote.length > 1 || !matchAt(/\s{0,8}[.+,;:%)\]}]/y, text, index + 1)) return false;
  const before = text.slice(Math.max(index - SAMPLE, 0), index);
  const line = before.slice(before.lastIndexOf('\n') + 1);
  // On a line too long to count quotes in, as minified code has, go by what follows alone.
  if (line.length === SAMPLE)
    return matchAt(/.[\w$.]{1,40}[(,+[]|\)|\}[),\]}]|,["'\w{]/y, text, index + 1) !== null;
  return line.split(quote).length % 2 === 0;
}

function quotedLength(rest: string, quote: string): number {
  for (let i = 0; i < rest.length; i++) {
    if (rest[i] === '\n' || rest[i] === '\r') return i;
    if (rest.startsWith(quote, i)) {
      if (quote !== "'" || rest[i + 1] !== "'" || i === 0) return i;
      i++;
    } else if (rest[i] === '\\' && !endsLine(rest, i + 1, quote)) i++;
  }
  return rest.length;
}

/** Not every syntax escapes with a backslash, so one may be a value's last character. */
function endsLine(rest: string, index: number, quote: string): boolean {
  return /^[\r\n]?$/.test(rest.charAt(index + (rest.startsWith(quote, index) ? quote.length : 0)));
}

function bareLength(rest: string, setting: Setting): number {
  let end = rest.search(BARE_END[setting]);
  if (end < 0) end = rest.length;
  if (setting === 'element') return rest.slice(0, end).trimEnd().length;
  const inside = lengthInBrackets(rest.slice(0, end));
  const isAlone = setting === 'line' || setting === 'argument';
  if (!isAlone || (setting === 'argument' && AFTER_LIST.test(rest.slice(inside, end))))
    end = inside;
  const trailing = isAlone ? ',;' : ',;.';
  while (end > 0 && trailing.includes(rest.charAt(end - 1))) end--;
  return end;
}
