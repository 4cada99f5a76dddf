import { isNoise } from './randomness.js';
import { isMostlyWords, isTechnicalConstant } from './shapes.js';

/**
 * Where a value stands: in quotes or another place that only data can fill; bare in a setting, as
 * in `NAME=value`; bare on a line of its own that may be code, as in `name = value`; bare among
 * other things; or merely near the name.
 */
export type Place = 'literal' | 'setting' | 'line' | 'inline' | 'near';

const PATH = String.raw`[A-Za-z_$][\w$]*(?:(?:[?!]?\.|->|::)[A-Za-z_$][\w$]*)*`;
const IDENTIFIER = new RegExp(String.raw`^(?:[&*@:+-]|!{1,3})?${PATH}[!?:]?$`);
const CALL = new RegExp(
  String.raw`^[&*@!+(-]*(?:\w+(?:\?\?|\|\||&&))?${PATH}!?[([<{](?:$|["'\x60]|.*(?:[)\]>}([{\\]|[)\]]\.\w*|\(\d+)$|[a-z_.]+$)`,
);
const LITERAL =
  /^[*&][a-z_-]+$|^\/.*[[(|\\^].*\/[a-z]{0,4}$|^\/[*^(]|^0x[\da-f]{1,16}$|^\d+\.\d+f$|^-\d+$|^\d+(?:(?:\*\*|<<)\d+)(?:-1)?$|^[a-z]+[+-]=\d+$|^[#@]@?[a-z_]+=|^>&?\/|^\[\d*\][a-z]{3,}\d*\{|^n?(?:var)?char2?\(\d+\)|^[([{]+["'\x60]|^[([{].*[)\]}]$/i;
/** As a bundler leaves them: `t.a=t.b=void 0`, `(0,n.call)(e)`, and a branch's `read(e):0`. */
const BUNDLED =
  /^\w+\.value=$|^(?:[A-Za-z_$][\w$]*\.[A-Za-z_$][\w$]+=){2}|\(0,[\w$]+\.[\w$]+\)|^[$@]{0,2}[A-Za-z]\w*[([{][A-Za-z]\w*[)\]}]:\w+$|,[a-z]{3,}(?:[A-Z][a-z]{2,})+\(/;
/** A negation, a tag, an attribute up to its quote, a wiki's link, and a reference to a list's entry. */
const MARKUP =
  /^!{2,3}[a-z][A-Za-z_.]*$|^<\/?[A-Za-z]+$|^(?:[A-Z_]{4,}|secret|\w*password)>$|^[:@]?[a-z-]+=$|^\(?\[\[[a-z]+\||^&[a-z-]{4,}[:.][A-Za-z]/;
const OPERATORS = /[()[\]{}<>?,;\\"'\x60]|(?<!^\d+)\||&&|==.|^=/;

/** Whether a bare value is a variable or an expression. */
export function isCode(value: string, place: Place): boolean {
  if (
    CALL.test(value) ||
    /^function\b|^\(+[@$!]?[a-z_]{4,}[.(]|\(\)\{|^\([\w,]*\)=>|^(?:if|for|while)\(|^[A-Za-z]{3,}\.[A-Za-z]{3,}\(/.test(
      value,
    ) ||
    LITERAL.test(value) ||
    MARKUP.test(value) ||
    BUNDLED.test(value)
  )
    return true;
  if (IDENTIFIER.test(value)) return isVariable(value, place);
  if (place === 'setting' || (place === 'line' && /^\w+(?:-\w+){2,}$/.test(value))) return false;
  if (!OPERATORS.test(value)) return !/\d/.test(value) && !isNoise(value);
  // A generated password has brackets too, but among letters that spell nothing.
  return (
    place === 'near' ||
    value.includes('.') ||
    !isNoise(value.replace(/\W/g, '')) ||
    (place === 'inline' && !/\d/.test(value))
  );
}

function isVariable(value: string, place: Place): boolean {
  if (/^[a-z]\w+\.(?:[A-Z][a-z]*\d*)+(?:Key|Token|Secret|Password)$/.test(value)) return true;
  if (/^exports\.[\w$]+$/.test(value)) return true;
  if (/^(?:this|self|opts|options|config|props)\.\w+$/.test(value) && isMostlyWords(value))
    return true;
  if (/\.|->|::/.test(value))
    return !/\d{3}/.test(value) && !(isNoise(value) && /\w{16}|\d\D+\d/.test(value));
  // As a bundler numbers its variables.
  if (/^[a-z]+(?:[A-Z][a-z]+)+\$\d$/.test(value)) return true;
  if (place === 'setting' || (place === 'line' && /\w\$.*\d/.test(value))) return false;
  if (isTechnicalConstant(value)) return true;
  if (/[a-z][A-Z].*[A-Za-z]$/.test(value) && place !== 'line' && isMostlyWords(value)) return true;
  if (isNoise(value)) return value.length < 12 && !/\d/.test(value);
  // Few variables have two digits in a row, but for sizes as in `sha256` and `base64`.
  return !/\d\d|\d!|[a-z]\d[a-z]+\d/.test(
    value.replace(/(?<!\d)(?:32|64|128|256|512)(?![\d!])/g, ''),
  );
}
