// Values under a secret-sounding name. Files are not parsed: a snippet in a comment, a template or
// a half-edited file must work as well as a valid one.
import { matchAt, type Span } from '../text/spans.js';
import { opensExpression } from './brackets.js';
import type { Place } from './code.js';
import { generatedLength, isGenerated } from './generated.js';
import { isSecret, isSecretOfVariable } from './judge.js';
import { type Link, linksAt } from './links.js';
import { describes, type Kind, kindOf, NAME_HINT } from './names.js';
import { isPublished } from './public.js';
import { SAMPLE, UUID, wordsOf } from './randomness.js';
import { isWritten } from './shapes.js';
import {
  catalogueTest,
  endsSentence,
  isCommentedBlank,
  isInRow,
  isLonePass,
  isMinifiedName,
  isVariableNearby,
  isWordOfSetting,
  mayBeMessage,
} from './surroundings.js';
import { readValue, type Setting, type Value, WRAPPED_LINE } from './values.js';
import { isAmongLabels, isWords } from './words.js';

const NAME_START = /(?<=([\w.-]{0,64}))/y;
const WORD_BEFORE = /(?<=([A-Za-z]{2,16} ))/y;
const NAME_END = /[\w.-]{0,64}/y;
const STARTS_LINE =
  /(?<=(?:^|[\r\n])[ \t]{0,64}(?:(?:export|set|setx|ENV|ARG|-{1,2}|#{1,2}|;|\/\/(?=\s))[ \t]{0,64}(?:- |export )?)?(?:\/\/[\w./:-]{1,80})?)/y;
/** In minified code, `a?b.token=c:d` is a branch. */
const IN_A_QUERY = /(?<=[?&])(?!(?:\w{1,2}|this)\.)/y;
const IN_A_LIST = /(?<=[([{,\\]\s{1,130})/y;

/** `Secret("…")`, `[]byte("…")` and the like, or the start of a list. */
const WRAPPER =
  /(?:(?:new )?[\w.:[\]]{1,40}\(){1,2}(?=b?["'`])|\{(?=["'])|(\[\s{0,64}(?=["'])|(?<=:[ \t]{0,64})\s{1,64}- (?![\w.-]{1,64}(?:=.|: )))/y;
const WRAPS_A_SECRET = /secret|secure|sensitive|str(?:ing)?\b|byte|from|code|crypt|hash|some/i;
/** A string inside a string, or the fallback of a reference, as in `${NAME:…}`. */
const INNER_START = /"(?=\\")|\$\{[\w.]{1,64}:-?(?![?+])/y;
const NEXT_IN_LIST = /["']?(?:,\s{0,64}(?=["'])|\s{1,64}- (?!\w+:\s))/y;
const NEXT_PIECE = /["']\s{0,64}[+.]?\s{0,64}(?=["'])/y;
const NEXT_LINE = /\r?\n[ \t]{0,64}[A-Za-z\d+/]+={0,2}(?=["']?(?:[\r\n]|$))/y;
const TELLING =
  /[._]KEY$|_key$|passkey$|salt$|SALT$|[sS]ecret|SECRET|[tT]oken|TOKEN|(?:API|api)[_ ]?(?:KEY|[kK]ey)/;
/** `${NAME:+word}`, `${NAME:0:4}` and `${NAME#prefix}` give no fallback. */
const SHELL_DEFAULT = /(?::?[-=]|:(?![+?]|\d{1,2}[:}]))["']?([^}\r\n]{1,200}?)["']?\}/dy;
/** A route or a branch of `a ? 'password' : 'text'` ends in the word, and names no value. */
const NO_NAME =
  /(?<=\? ?["']|\? ?["'][\w +-]{1,40}(?=\w+["'] ?:)|["']\/(?:[\w:{}-]{1,40}\/){0,6}|\w#)/y;

export function* findNamed(text: string): Generator<Span> {
  const hints = new RegExp(NAME_HINT);
  const isInCatalogue = catalogueTest(text);
  for (let hint; (hint = hints.exec(text));) {
    const start = hint.index - (matchAt(NAME_START, text, hint.index)?.[1]?.length ?? 0);
    const end = hint.index + (matchAt(NAME_END, text, hint.index)?.[0].length ?? 0);
    hints.lastIndex = end;
    const kind = kindOf(labelOf(text, { start, end }));
    if (!kind) continue;
    for (const value of valuesUnder(text, { start, end }, kind)) {
      hints.lastIndex = Math.max(hints.lastIndex, value.end);
      const said = text.slice(value.start, Math.min(value.end, value.start + SAMPLE));
      if (mayBeMessage(said, kind) && isInCatalogue(value.start)) continue;
      yield { start: value.start, end: value.end };
    }
  }
}

/** In prose, the word before `key` or `token` is a part of the name. */
function labelOf(text: string, { start, end }: Span): string {
  const name = text.slice(start, end);
  const before = /^(?:key|token)$/i.test(name) ? matchAt(WORD_BEFORE, text, start)?.[1] : '';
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
  // A method or a constant, as in `$token->owner()` and `Token::KIND`, or a sentence's last word.
  if (matchAt(/(?<=-)>|::|\?->|(?<=[a-z]\.)\s/y, text, name.end)) return [];
  // A value itself, as in `spf=pass` and `type=password`, with the next field after it.
  if (text[name.start - 1] === '=' && text[name.end] === ' ') return [];
  if (text.endsWith('/etc/passwd', name.end)) return [];
  const isMention =
    kind === 'password' &&
    (matchAt(NO_NAME, text, name.start) !== null || endsSentence(text, name));
  // One of several fields, as in an ARN.
  if (text[name.start - 1] === ':' && matchAt(/:\w/y, text, name.end)) return [];
  for (const [link, between] of linksAt(text, name.end)) {
    if (link.loose && (kind === 'maybe' || wordsOf(between).some(describes))) continue;
    const told =
      isMention ||
      (link.mentions && kind === 'password' && !/["']/.test(text.charAt(name.end + between.length)))
        ? 'mention'
        : kind;
    const values = valuesAfter(text, name, link.loose ? 'maybe' : told, between, link);
    if (values.length === 0) continue;
    if (isInNoise(text, name) || isMinifiedName(text, name)) return [];
    return values.filter(
      (value) => !isLabel(text, name, value) && !isPublished(text, name, value, kind),
    );
  }
  return [];
}

/** A page of random characters spells `Pw` here and there. */
function isInNoise(text: string, { start, end }: Span): boolean {
  return (
    /[A-Z][a-z]?P[wW]$/.test(text.slice(start, end)) &&
    start >= 40 &&
    isGenerated(text.slice(start - 40, start)) &&
    isGenerated(text.slice(end, end + 60))
  );
}

/** Whether what was taken for a value is a name, or words for a person to read. */
function isLabel(text: string, name: Span, span: Span): boolean {
  if (span.end - span.start >= SAMPLE) return false;
  const value = text.slice(span.start, span.end);
  if (isCommentedBlank(text, span) || isLonePass(text, name, value)) return true;
  if (isWritten(value) && (isInRow(text, name, span) || isVariableNearby(text, span))) return true;
  // The next entry's name.
  if (matchAt(/["'] ?=>/y, text, span.end)) return true;
  const letters = (words: string) => words.replace(/[-_.\\ ]/g, '').toLowerCase();
  const [called, said] = [letters(text.slice(name.start, name.end)), letters(value)];
  // The name over again, as in `exports.readSecret = readSecret`.
  if (called.endsWith(said) || (called.length > 12 && said.endsWith(called))) return true;
  // One spelling for another, in a table of fields, as in `'bind_password' => 'bindpw'`.
  const spelled = (words: string) => words.replace(/passw(?:or)?d|pwd?/, 'pw');
  if (spelled(called) === spelled(said) && matchAt(/["'] ?=>/y, text, name.end)) return true;
  if (!isWords(value)) return false;
  if (/pin$/i.test(text.slice(name.start, name.end))) return true;
  return !/^\w+(?:-\w+){3,}$/.test(value) && isAmongLabels(text, span);
}

function valuesAfter(text: string, name: Span, kind: Kind, between: string, link: Link): Value[] {
  const startsLine = matchAt(STARTS_LINE, text, name.start) !== null;
  const isQuery = between === '=' && matchAt(IN_A_QUERY, text, name.start) !== null;
  const inner = matchAt(INNER_START, text, name.end + between.length)?.[0] ?? '';
  let setting: Setting = startsLine || /\n.*value: $/.test(between) ? 'line' : 'inline';
  if (isQuery) setting = 'query';
  setting = inner.startsWith('$') ? 'braces' : (link.setting ?? setting);
  const label = labelOf(text, name);
  // A signature grants access in a URL, and elsewhere is there to be checked by anyone.
  if (!isQuery && /sig(?:nature)?(?:value)?$/i.test(label)) return [];
  // Under a name as vague as `key`, a UUID is an id.
  const mayBeUuid = (isQuery && label === 'key') || TELLING.test(label);
  const read = (index: number, cap = link.place, as = kind) =>
    readValue(text, index, setting, (value, quoted) => {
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
      // Bare, `a.b.c` is as likely a field.
      return (
        (isLiteral || (place === 'setting' && !/^[a-z]+\.\w+\.\w+$/.test(value))) &&
        isSecretOfVariable(label, value)
      );
    });
  const index = name.end + between.length + inner.length;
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
    : read(index);
  const values: Value[] = [];
  while (value) {
    value.end = endOfWrapped(text, value);
    values.push(value);
    const next = matchAt(wrapper?.[1] ? NEXT_IN_LIST : NEXT_PIECE, text, value.end);
    value = next ? read(value.end + next[0].length, 'near', 'secret') : undefined;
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
