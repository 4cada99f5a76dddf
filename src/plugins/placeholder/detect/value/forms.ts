// The forms that a secret has. Only a password's own place takes a value of any other: there are
// too many kinds of syntax to know them all, and few forms of secret.
import { lettersInWords, roughness } from './randomness.js';

/** As programs issue them: letters and digits, perhaps in parts, escaped for a URL, or padded. */
const ISSUED = /^(?:[\w+/.~:|,-]|%[\dA-Fa-f]{2})*(?:[\w+/-]|%3[Dd])(?:(?<=[\w+/-]{7})={1,6})?$/;
/** As people make them up: letters and digits, with the signs above the digits among them, and perhaps a pair of brackets. */
const CHOSEN =
  /^(?:[\p{L}\d_]|[@$!#*](?![a-z_]+\W?$))[\p{L}\d_!@#$%^&*+?.-]*(?:(?<=\p{L})[([{][\p{L}\d]+[)\]}][\p{L}\d!]*)?$/u;
/** A cookie or another pair, whose second half is as issued. */
const PAIR = /^[\w.-]{1,64}=[\w+/%.:~|-]{8,}={0,2}(?:$|[;&])/;
const WORDS = /^\p{L}+(?: \p{L}+)+$/u;

/** What those let through, and is a format, a scope, a variable or a number. */
const SYNTAX = /%[sdiv](?![A-Z\d])|::|\$[A-Z]{4}|^\d+\.\d+[fFdDL]$|^0x\w{1,8}-0x/;

/** Whether its letters spell nothing, whatever stands between them. */
function isJumble(value: string): boolean {
  const letters = value.replace(/[\W_]/g, '');
  return (
    letters.length >= Math.max(5, value.length / 3) &&
    roughness(letters) >= 0.34 &&
    lettersInWords(value) <= letters.length * 0.45 &&
    /[a-z]/.test(letters)
  );
}

export function hasFormOfSecret(value: string): boolean {
  if (SYNTAX.test(value)) return isJumble(value);
  return [ISSUED, CHOSEN, PAIR, WORDS].some((form) => form.test(value)) || isJumble(value);
}
