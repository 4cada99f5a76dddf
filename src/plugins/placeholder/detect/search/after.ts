// The values that follow a name and its link: one, a list, or the pieces of a long string.
import { isAt, matchAt, type Span } from '../../text/spans.js';
import { isGrant } from '../context/public.js';
import { isInCode, isWordOfSetting } from '../context/surroundings.js';
import { opensExpression } from '../value/brackets.js';
import type { Place } from '../value/code.js';
import { generatedLength } from '../value/generated.js';
import { isChosenByRules, isSecret, isSecretOfVariable } from '../value/judge.js';
import { SAMPLE, UUID } from '../value/randomness.js';
import { isStandIn } from '../value/stand-ins.js';
import { type Link } from './links.js';
import { type Kind, labelOf } from './names.js';
import { readValue, type Setting, type Value, WRAPPED_LINE } from './values.js';

const STARTS_LINE =
  /(?<=(?:^|[\r\n])[ \t]{0,64}(?:(?:export|set|setx|ENV|ARG|-{1,2}|#{1,4}|;{1,2}|!(?= )|:(?=\w)|\/\/(?=\s))[ \t]{0,64}(?:- |export )?)?(?:\/\/[\w./:-]{1,80})?)/y;
/** In minified code, `a?b.token=c:d` is a branch. */
const IN_A_QUERY = /(?<=[?&])(?!(?:\w{1,2}|this)\.)/y;
const IN_A_LIST = /(?<=[([{,\\]\s{1,130})/y;

/** `Secret("…")`, `[]byte("…")` and the like, or the start of a list. */
const WRAPPER =
  /(?:(?:new )?[\w.:[\]]{1,40}\(){1,2}(?:[([] ?)?(?=[bru]{0,2}["'`])|\{(?=["'])|((?:[([]\s{0,64}){0,2}\[\s{0,64}(?=[bru]{0,2}["'])|(?<=:[ \t]{0,64})\s{1,64}- (?![\w.-]{1,64}(?:=.|: )))/y;
/** Brackets that only hold the pieces of a string together. */
const GROUPING = /(?:\(\s{0,64}){1,3}(?=[bru]{0,2}["'])/y;
const IN_A_TUPLE = /["']\w{1,64}["'],/y;
const WRAPS_A_SECRET = /secret|secure|sensitive|str(?:ing)?\b|byte|from|code|crypt|hash|some/i;
/** A string inside a string, or the fallback of a reference, as in `${NAME:…}`. */
const INNER_START = /"(?=\\")|\$\{[\w.]{1,64}:-?(?![?+])/y;
const NEXT_IN_LIST = /["']?(?:,\s{0,64}(?=[bru]{0,2}["'])|\s{1,64}- (?!\w+:\s))/y;
const NEXT_PIECE = /["']\s{0,64}(?:[+.\\]|\.\.)?\s{0,64}(?=[bru]{0,2}["'])/y;
const NEXT_LINE = /\r?\n[ \t]{0,64}[A-Za-z\d+/]+={0,2}(?=["']?(?:[\r\n]|$))/y;
const NAMES_BEFORE = /(?<=(?:^|\n)[ \t]{0,64}((?:[\w.]{1,64}, ?){1,4}))[\w.]{1,64} :?= /y;
const TELLING =
  /[._]KEY$|_key$|passkey$|[sS]alt|SALT|[sS]ecret|SECRET|[tT]oken|TOKEN|(?:API|api)[_ ]?(?:KEY|[kK]ey)/;

export function valuesAfter(
  text: string,
  name: Span,
  kind: Kind,
  between: string,
  link: Link,
): Value[] {
  const startsLine = isAt(STARTS_LINE, text, name.start);
  const isQuery = between === '=' && matchAt(IN_A_QUERY, text, name.start) !== null;
  const inner = matchAt(INNER_START, text, name.end + between.length)?.[0] ?? '';
  let setting: Setting = startsLine || /\n.*value: $/.test(between) ? 'line' : 'inline';
  if (isQuery) setting = 'query';
  setting = inner.startsWith('$') ? 'braces' : (link.setting ?? setting);
  const label = labelOf(text, name);
  // A signature grants access in a URL, and elsewhere is there to be checked by anyone.
  if (!isQuery && /sig(?:nature)?(?:value|data|hex|v?\d)*$/i.test(label)) return [];
  if (isQuery && /^sig$/i.test(label) && !isGrant(text, name)) return [];
  // Under a name as vague as `key`, a UUID is an id.
  const mayBeUuid =
    (isQuery ? label === 'key' : startsLine && between.includes('=') && /key$/i.test(label)) ||
    TELLING.test(label);
  const read = (index: number, cap = link.place, as = kind) =>
    readValue(text, index, setting, (value, quoted) => {
      if (value.length < (as === 'password' ? 4 : 8) && cap === 'near') return false;
      // Two or three letters may stand for anything.
      if (as === 'maybe' && /^(?:sk|sas|pat)$/.test(label) && value.length < 20) return false;
      if (as === 'maybe' && !mayBeUuid && UUID.test(value)) return false;
      const isLiteral = quoted || setting === 'element' || setting === 'braces';
      const after = text.slice(index + value.length, index + value.length + 80);
      const isWhole = () => isLiteral || !opensExpression(value, after);
      if (cap === 'near') return isSecret(value, as, cap) && isWhole();
      const place = isLiteral
        ? 'literal'
        : barePlace(label, between, after, startsLine, isQuery ? 'setting' : cap);
      if (isSecret(value, as, place)) return isWhole();
      const isSetting = startsLine && place !== 'inline' && /^[ \t]*[=:][ \t]*$/.test(between);
      if (isSetting && as === 'password' && isWordOfSetting(text, name, value, place)) return true;
      if (startsLine && place !== 'inline' && isChosenByRules(value)) return true;
      // Some programs call an account's password its key.
      if (isSetting && /\w[_.-]?key\d?$/i.test(label) && /^[a-z]{4,}\d{3,6}$/.test(value))
        return !isStandIn(value) && !isInCode(text, index);
      // Bare, `a.b.c` is as likely a field.
      return (
        (isLiteral || (place === 'setting' && !/^[a-z]+\.\w+\.\w+$/.test(value))) &&
        isSecretOfVariable(label, value)
      );
    });
  let index = name.end + between.length + inner.length;
  index += othersBefore(text, name, index);
  const grouping = matchAt(GROUPING, text, index)?.[0] ?? '';
  index += grouping.length;
  if (setting === 'line' && link.place !== 'near' && !inner) {
    const end = index + bareLineLength(text.slice(index, index + SAMPLE), label, between, kind);
    if (end > index) return [{ start: index, end, quote: undefined }];
  }
  if (setting === 'line' && matchAt(IN_A_LIST, text, name.start)) setting = 'argument';
  const wrapper = matchAt(WRAPPER, text, index);
  // Any other call is as likely to take an id, as `byId("pass1")` does.
  const isLookUp = wrapper?.[0].endsWith('(') && !WRAPS_A_SECRET.test(wrapper[0]);
  let value = wrapper
    ? read(index + wrapper[0].length, wrapper[1] ? link.place : 'near', isLookUp ? 'maybe' : kind)
    : read(index, grouping && isAt(IN_A_TUPLE, text, index) ? 'near' : link.place);
  const values: Value[] = [];
  while (value) {
    value.end = endOfWrapped(text, value);
    values.push(value);
    const next = matchAt(wrapper?.[1] ? NEXT_IN_LIST : NEXT_PIECE, text, value.end);
    if (!next) break;
    const at = value.end + next[0].length;
    // Between those brackets, even a short last piece is a part of the secret.
    value = grouping
      ? readValue(text, at, setting, (piece) => /^\S+$/.test(piece))
      : read(at, 'near', 'secret');
  }
  return values;
}

/** In `user, password = "…", "…"`, the length of the values that belong to the names before it. */
function othersBefore(text: string, name: Span, index: number): number {
  const names = matchAt(NAMES_BEFORE, text, name.start)?.[1]?.split(',').length ?? 1;
  let length = 0;
  for (let n = 1; n < names; n++) {
    const other = matchAt(
      /(?:"[^"\r\n]{0,200}"|'[^'\r\n]{0,200}'|[\w.]{1,64}), ?/y,
      text,
      index + length,
    );
    if (!other) return 0;
    length += other[0].length;
  }
  return length;
}

/** The length of a secret that no quotes hold, though it has spaces or brackets in it, or 0. */
function bareLineLength(rest: string, name: string, between: string, kind: Kind): number {
  const length = generatedLength(rest);
  if (length > 0) return isSecret(rest.slice(0, length), kind, 'setting') ? length : 0;
  const words = /^[a-z]{3,}(?: [a-z]{3,}){3,}(?=[ \t]*(?:[\r\n]|$| [#;]))/.exec(rest)?.[0] ?? '';
  const isSetting = /[=:]/.test(between) && (kind === 'password' || /^[A-Z\d_]+$/.test(name));
  return isSetting && isSecret(words, kind, 'literal') ? words.length : 0;
}

function endOfWrapped(text: string, { start, end }: Span): number {
  for (let line = text.slice(start, end); WRAPPED_LINE.test(line);) {
    const next = matchAt(NEXT_LINE, text, end)?.[0] ?? '';
    line = next.trim();
    // `NAME=` begins the next setting.
    if (/^[A-Z]+=$/.test(line)) break;
    end += next.length;
  }
  return end;
}

/** A bare word is data in `PASSWORD=word` and `password: word`, and a variable in `password = word`. */
function barePlace(
  name: string,
  between: string,
  after: string,
  startsLine: boolean,
  cap: Place | undefined,
): Place {
  if (/^[ \t]+[\p{L}(]/u.test(after) && between.includes(':')) return 'near';
  // Prose says `set password length` and `the --password option is`.
  if (
    cap === 'setting' &&
    !between.trim() &&
    (/^[a-z]+$/.test(name) || /^ [a-z]+ [a-z]/.test(after))
  )
    return 'near';
  if (cap) return cap;
  if (between === '=' && /^[A-Z\d_]+$|^-|^P(?:assword|wd)$/.test(name)) return 'setting';
  const endsLine = /^[ \t]*(?:[\r\n#]|$)|^[ \t]+(?:;|\/\/)/.test(after);
  if (!startsLine || !endsLine) return 'inline';
  return /^(?:=|: +)$/.test(between) ? 'setting' : 'line';
}
