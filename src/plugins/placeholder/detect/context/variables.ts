// A bare word is a password among settings. In a program it names one, and is not it.
import { isAt, matchAt, type Span } from '../../text/spans.js';
import { lettersInWords } from '../value/randomness.js';
import { isWritten } from '../value/shapes.js';
import { isInCode } from './surroundings.js';

const REACH = 1000;
const DECLARES = String.raw`\b(?:var|let|const|def|func|function|local|class) `;
const AFTER_DECLARING = new RegExp(`(?<=${DECLARES})`, 'y');

/** Whether a bare word is declared or called close by. */
export function isVariableNearby(text: string, { start, end }: Span): boolean {
  const word = text.slice(start, end);
  if (!/^[A-Za-z_]\w*$/.test(word) || /["'>]/.test(text.charAt(start - 1))) return false;
  const from = Math.max(start - REACH, 0);
  const around = text.slice(from, end + REACH);
  for (let at = -1, n = 0; n < 8 && (at = around.indexOf(word, at + 1)) >= 0; n++) {
    if (from + at === start || /\w/.test(around.charAt(at + word.length))) continue;
    if (isAt(AFTER_DECLARING, around, at)) return true;
    if (matchAt(/(?<![\w-])\w+(?:\(| := )/y, around, at)) return true;
  }
  return false;
}

const DECLARATION = new RegExp(
  String.raw`${DECLARES}(\w{5,64})|^[ \t]{0,64}(\w{5,64})[ \t]{1,64}:?= `,
  'gm',
);
/** A name of several words, which no password shares with a variable by chance. */
const COMPOUND = /^(?=\w*?(?:[a-z\d][A-Z]|[A-Za-z\d]_))[A-Za-z_]\w{4,}(?=$|[-+*/.?&|)])/;

/** Gives a test for whether a bare value is, or begins with, a name that the text declares anywhere. */
export function variableTest(text: string): (span: Span) => boolean {
  let declared: Set<string | undefined> | undefined;
  return ({ start, end }) => {
    if (/["'`]/.test(text.charAt(start - 1))) return false;
    const name = COMPOUND.exec(text.slice(start, Math.min(end, start + 80)))?.[0];
    if (name === undefined) return false;
    declared ??= new Set(Array.from(text.matchAll(DECLARATION), ([, a, b]) => a ?? b));
    return declared.has(name);
  };
}

const AS_IN_CODE = new RegExp(
  [
    // A variable after `=`, and a sum, a product or a number's method.
    /(?<= = )[a-z]+(?:_[a-z]+\d*)+\s/,
    /(?<= [=!]?= )(?:[A-Za-z_]+(?:[+*][A-Za-z_]+)+|\d+(?:\.[a-z_]+)+)\s/,
    // A constant in a table.
    /(?<= => )[A-Z]{3,}\w{0,24}(?:,| [|+])/,
    // An object's last field, which has no comma to tell it from YAML.
    /(?<=[,{(]\s{1,130}[\w"']{1,64}: )!?[A-Za-z_]{1,24}[ \t]*\r?\n\s*[})]/,
    // A comment's words.
    /(?<=(?:#|\/\/) \w{1,64}: )[a-z]+ [a-z]+ /,
  ]
    .map(({ source }) => source)
    .join('|'),
  'y',
);

/** From the start of a line that is no comment, with no string open, and to an end that only a statement has. */
const IN_STATEMENT =
  /(?<=\n[ \t]{0,64}(?![\s#;*]|\/[/*]|--)(?:[^\r\n"'`]|"[^"\r\n]{0,64}"|'[^'\r\n]{0,64}'){1,120}(?: [=!]?=>?|:) )[^\r\n]{1,400}[;,({]\r?\n/y;

/** Whether a value with no quotes stands where a program would need them. A generated one may end like a statement by chance. */
export function isExpression(text: string, { start, end }: Span): boolean {
  const value = text.slice(start, end);
  if (value.length >= 12 && lettersInWords(value) < value.length * 0.4) return false;
  return isAt(IN_STATEMENT, text, start) && isInCode(text, start);
}

/** Whether bare words that would be a password among settings have code around them. */
export function isPartOfCode(text: string, { start, end }: Span): boolean {
  return (
    isAt(AS_IN_CODE, text, start) && isWritten(text.slice(start, end)) && isInCode(text, start)
  );
}
