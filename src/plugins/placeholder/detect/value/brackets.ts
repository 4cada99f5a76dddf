// Which brackets are a value's own, and which are those of the code around it.
import { looksRandom } from './randomness.js';
import { isWritten } from './shapes.js';

const [OPENERS, CLOSERS] = ['([{', ')]}'];

/** Where a bare value meets a bracket that closes what was opened before it. */
export function lengthInBrackets(value: string): number {
  if (!/[)\]}]/.test(value)) return value.length;
  for (let i = 0, depth = 0; i < value.length; i++) {
    if (OPENERS.includes(value.charAt(i))) depth++;
    else if (CLOSERS.includes(value.charAt(i)) && --depth < 0) return i;
  }
  return value.length;
}

/** Brackets, with or without a name before them, and then a whole string: `("…"` or `join(['…'`. */
export const opensString = (rest: string): boolean =>
  /^(?:[\w.:$]{0,40}[([{] ?){1,4}(?:[a-z_]{2,20}[=:] ?)?[bruf]{0,2}(["'])(?:(?!\1).)*\1[ \t]*(?:$|[\r\n,;+.%#:\\)\]}]|[bruf]{0,2}["'])/.test(
    rest,
  );

/**
 * Whether a bare value is only the start of an expression, as `[lindex` is in `[lindex $argv 0]`.
 * A password may leave a bracket open too, but then nothing `after` it on its line closes that.
 */
export function opensExpression(value: string, after: string): boolean {
  if (opensString(value + after)) return true;
  const open: string[] = [];
  for (const character of value) {
    if (OPENERS.includes(character)) open.push(CLOSERS.charAt(OPENERS.indexOf(character)));
    else if (character === open.at(-1)) open.pop();
  }
  if (open.length === 0) return false;
  const [code = ''] = after.split(/[\r\n]|\s(?:#|;|\/\/)/, 1);
  return code[lengthInBrackets(code)] === open.at(-1) && !looksRandom(value.replace(/\W+/g, ' '));
}

/** A variable with its index or its arguments, a field or a call in a template, a choice in a pattern, and a call between two strings. */
const CODE_IN_BRACKETS =
  /[$@%][A-Za-z_]\w*(?:(?:->|::|\.)\w*)*(?:\[[^[\]]*\]|\{[^{}]*\}|\((?!\d\d+\)$)[^()]*\))|[$#%]?\{[$@]?[A-Za-z_][\w.]*[[(].*[)\]]\}|\$\{\w+\}|\((?:\?:)?[\w .-]*(?:\|[\w .-]*)+\)|\[[\w-]+\][*+?{]|^ ?[.+,] ?[$(]*[a-z_][\w.]+[([]/;

/** Whether a value's brackets are those of a language, even between quotes. In `Walnut(2031)` they are not. */
export function holdsCodeInBrackets(value: string): boolean {
  const at = CODE_IN_BRACKETS.exec(value)?.index;
  if (at === undefined || !isWritten(value)) return false;
  // People write `P@ss(word)` and `Ca$h[2031]`.
  return !/^[A-Z][a-z]*[$@]$|\$\$$|\w@$/.test(value.slice(0, at + 1)) || value[at + 1] === '{';
}
