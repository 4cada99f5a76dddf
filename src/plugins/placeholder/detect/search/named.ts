// Values under a secret-sounding name. Files are not parsed: a snippet in a comment, a template or
// a half-edited file must work as well as a valid one.
import { characterTest } from '../../text/codes.js';
import { isAt, matchAt, type Span } from '../../text/spans.js';
import {
  endsSentence,
  isInNoise,
  isInSentence,
  isLabel,
  isMinifiedName,
} from '../context/mentions.js';
import { isGrant, isOfStoredHash, isPublished } from '../context/public.js';
import { catalogueTest, isInCode, isWordOfSetting, mayBeMessage } from '../context/surroundings.js';
import { variableTest } from '../context/variables.js';
import { opensExpression } from '../value/brackets.js';
import type { Place } from '../value/code.js';
import { generatedLength } from '../value/generated.js';
import { isChosenByRules, isSecret, isSecretOfVariable } from '../value/judge.js';
import { SAMPLE, UUID, wordsOf } from '../value/randomness.js';
import { isStandIn } from '../value/stand-ins.js';
import { type Link, linksAt, textOf } from './links.js';
import { describes, type Kind, kindOf, NAME_HINT } from './names.js';
import { readValue, type Setting, type Value, WRAPPED_LINE } from './values.js';

const LONGEST_NAME = 64;
const isInName = characterTest(/[\w.-]/);
const WORD_BEFORE = /(?<=([A-Za-z]{2,16} ))/y;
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
const TELLING =
  /[._]KEY$|_key$|passkey$|[sS]alt|SALT|[sS]ecret|SECRET|[tT]oken|TOKEN|(?:API|api)[_ ]?(?:KEY|[kK]ey)/;
/** `${NAME:+word}`, `${NAME:0:4}` and `${NAME#prefix}` give no fallback. */
const SHELL_DEFAULT = /(?::?[-=]|:(?![+?]|\d{1,2}[:}]))["']?([^}\r\n]{1,200}?)["']?\}/dy;
/** A route or a branch of `a ? 'password' : 'text'` ends in the word, and names no value. */
const NO_NAME =
  /(?<=\? ?["']|\? ?["'][\w +-]{1,40}(?=\w+["'] ?:)|["']\/(?:[\w:{}-]{1,40}\/){0,6}|\w#)/y;

/** A method or a constant, as in `$token->owner()` and `Token::KIND`, or a sentence's last word. */
const NO_VALUE = /(?<=-)>|::|\?->|(?<=[a-z]\.)\s/y;
/** A part of an address, as in `api://app` and `http://auth-api:8080/v2`. */
const SCHEME_OR_HOST = /(?<!token):\/\/|:(?<=:\/\/[\w.-]{1,128}:)\d{2,5}\//y;
/** The working directory and where it is mounted, as in `-v $(pwd):/src`. */
const MOUNT = /(?:(?<=\$\(|`)pwd[)`]|(?<=\$)PWD)"?:"?\//y;

export function* findNamed(text: string, openings: number[]): Generator<Span> {
  const isInCatalogue = catalogueTest(text);
  const isVariable = variableTest(text);
  let from = 0;
  for (const hint of openings) {
    if (hint < from || !isAt(NAME_HINT, text, hint)) continue;
    let [start, end] = [hint, hint];
    while (start > hint - LONGEST_NAME && isInName(text, start - 1)) start--;
    while (end < hint + LONGEST_NAME && isInName(text, end)) end++;
    from = end;
    const kind = kindOf(labelOf(text, { start, end }));
    if (!kind) continue;
    for (const value of valuesUnder(text, { start, end }, kind)) {
      from = Math.max(from, value.end);
      const said = text.slice(value.start, Math.min(value.end, value.start + SAMPLE));
      if (mayBeMessage(said, kind) && isInCatalogue(value.start)) continue;
      if (isVariable(value)) continue;
      yield { start: value.start, end: value.end };
    }
  }
}

/** In prose, the word before `key` or `token` is a part of the name. */
function labelOf(text: string, { start, end }: Span): string {
  const name = text.slice(start, end);
  const before =
    name.length <= 5 && /^(?:key|token)$/i.test(name) ? matchAt(WORD_BEFORE, text, start)?.[1] : '';
  return (before ?? '') + name;
}

function valuesUnder(text: string, name: Span, kind: Kind): Span[] {
  if (text.endsWith('${', name.start) || text.endsWith('${env:', name.start)) {
    // A dash may be a part of a name, but not of a variable's.
    const dash = /^[A-Z\d_]+(?=-)/.exec(text.slice(name.start, name.end))?.[0].length;
    const after = dash ? name.start + dash : name.end;
    const [start = 0, end = 0] = matchAt(SHELL_DEFAULT, text, after)?.indices?.[1] ?? [];
    const [variable, value] = [text.slice(name.start, after), text.slice(start, end)];
    return isSecret(value, kind, 'literal') || isSecretOfVariable(variable, value)
      ? [{ start, end }]
      : [];
  }
  if (isAt(NO_VALUE, text, name.end)) return [];
  // A value itself, as in `spf=pass` and `type=password`, with the next field after it.
  if (text[name.start - 1] === '=' && text[name.end] === ' ') return [];
  if (isAt(SCHEME_OR_HOST, text, name.end)) return [];
  if (text.endsWith('/etc/passwd', name.end)) return [];
  if (name.end - name.start === 3 && isAt(MOUNT, text, name.start)) return [];
  const isMention =
    kind === 'password' &&
    (matchAt(NO_NAME, text, name.start) !== null || endsSentence(text, name));
  // One of several fields, as in an ARN.
  if (text[name.start - 1] === ':' && matchAt(/:\w/y, text, name.end)) return [];
  for (const link of linksAt(text, name.end)) {
    if (link.loose && kind === 'maybe') continue;
    const between = textOf(link, text, name.end);
    if (!between || (link.loose && wordsOf(between).some(describes))) continue;
    const told =
      isMention ||
      (link.mentions &&
        kind === 'password' &&
        /^[A-Z]?[a-z]+$/.test(text.slice(name.start, name.end)) &&
        !/["']/.test(text.charAt(name.end + between.length)))
        ? 'mention'
        : kind;
    if (/^[\sa-z]+$/.test(between) && isInSentence(text, name)) continue;
    const values = valuesAfter(text, name, link.loose ? 'maybe' : told, between, link);
    if (values.length === 0) continue;
    if (isInNoise(text, name) || isMinifiedName(text, name)) return [];
    return values.filter(
      (value) =>
        !isLabel(text, name, value) &&
        !isPublished(text, name, value, kind) &&
        !isOfStoredHash(text, name, value),
    );
  }
  return [];
}

function valuesAfter(text: string, name: Span, kind: Kind, between: string, link: Link): Value[] {
  const startsLine = isAt(STARTS_LINE, text, name.start);
  const isQuery = between === '=' && matchAt(IN_A_QUERY, text, name.start) !== null;
  const inner = matchAt(INNER_START, text, name.end + between.length)?.[0] ?? '';
  let setting: Setting = startsLine || /\n.*value: $/.test(between) ? 'line' : 'inline';
  if (isQuery) setting = 'query';
  setting = inner.startsWith('$') ? 'braces' : (link.setting ?? setting);
  const label = labelOf(text, name);
  // A signature grants access in a URL, and elsewhere is there to be checked by anyone.
  if (!isQuery && /sig(?:nature)?(?:value|data|hex|\d)*$/i.test(label)) return [];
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
