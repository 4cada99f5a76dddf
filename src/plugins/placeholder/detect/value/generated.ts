// Keys and passwords drawn from the whole keyboard. By chance they hold what elsewhere marks code,
// a reference or a sentence, so they are told apart before any of that is asked.
import { opensString } from './brackets.js';
import { lettersInWords, roughness, SAMPLE } from './randomness.js';

const PUNCTUATION = /[^\w\s./:+=-]/g;

/** No generator is likely to make these: classes, escapes, formats, lists of numbers, calls. */
const WRITTEN =
  /a-z.*\]|A-Z.*\]|0-9.*\]|(?:\\[\dA-Za-z].*){2}|(?:%[sd\d].{0,3}){3}|(?:\{\w?\}.*){2}|(?:\d, ?\d.*){3}|(?:, .*){3}|\$\{(?:[A-Z_]{3,}[}:]|[a-z]{3,}[A-Z.}][a-z])|&(?:quot|#x?\d\d);|x{6}|\]\[.{1,3}\]\[|^__.*__$|abcdefgh|[a-z]{3}(?:[A-Z][a-z]{2,}){2}\(|\\\x22.*\\\x22/;

/** A name with its arguments or its index, or a macro. */
const APPLIED =
  /^[a-z_]{4,}\.[A-Za-z_]{3}\w*\(|^\[\d*\][a-z]{3,}\d*\{|^[a-z][a-z\d_.]{2,}(?:\[.*\]|\(.*\))$|^[$@]\$?\w{3,}(?:\{\w{3,}\})+$|\{[#$][A-Z_.]{4,}\}/;

/** Code whose names are too short to be words, as a minifier leaves it. */
const TERSE = /^(?:[\w$.,;:?=+!()[\]{} ]|&&|\|\|)+$/;
const CALL_OR_FIELD = /\w[.([](?=[A-Za-z_)])/g;

export function isGenerated(value: string): boolean {
  const { length } = value;
  if (length < 16 || length >= SAMPLE || /[^ -~]/.test(value)) return false;
  const count = (pattern: RegExp) => value.match(pattern)?.length ?? 0;
  if (count(PUNCTUATION) === 0 || count(/ /g) > (length < 32 ? 0 : length / 10)) return false;
  const head = value.slice(0, 48);
  if (new Set(head).size < head.length * 0.45 || count(/[A-Za-z\d]/g) < length * 0.4) return false;
  if (WRITTEN.test(value) || APPLIED.test(value) || lettersInWords(value) > length * 0.35)
    return false;
  if (roughness(value.replace(/[\W_]/g, '')) < (length < 40 ? 0.45 : 0.36)) return false;
  return !TERSE.test(value) || count(CALL_OR_FIELD) < 2;
}

/** What follows a bare value on its line: a comment, a command, or the next setting. */
const BEYOND =
  /[ \t]+(?:(?:#|\/\/|;)(?: ?[A-Za-z][a-z]+(?: |$)| [A-Za-z][a-z]{3}| [A-Z]{4})|[A-Z_]{4,}=|[a-z]{4,}(?:[ =]|$)|$)|[;&][A-Z]?[a-z]{3,}(?: ?[A-Z][a-z]+)*=/;

/** The length of the generated value with which the rest of a line begins, or 0. */
export function generatedLength(rest: string): number {
  const line = /^[^\r\n]*/.exec(rest)?.[0] ?? '';
  if (/^["']|^`[\w+/=.-]+`[,;]?\s*$/.test(line) || opensString(line)) return 0;
  const value = line.slice(0, BEYOND.exec(line)?.index);
  // With little punctuation, a space or a last bracket is more likely the file's than the value's.
  const inside = new Set(value.replace(/[)\]},;]+$/, '').match(PUNCTUATION));
  if (inside.size < (value.includes(' ') ? 4 : 1) || /["'].*["']/.test(value)) return 0;
  return isGenerated(value) ? value.length : 0;
}
