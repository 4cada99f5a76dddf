// Values under a secret-sounding name. Files are not parsed: a snippet in a comment, a template or
// a half-edited file must work as well as a valid one.
import { matchAt, type Span } from '../text/spans.js';
import type { Place } from './code.js';
import { isSecret } from './judge.js';
import { type Link, LINKS } from './links.js';
import { describes, type Kind, kindOf, NAME_HINT } from './names.js';
import { UUID, wordsOf } from './randomness.js';
import { readValue, type Setting, type Value, WRAPPED_LINE } from './values.js';

const NAME_START = /(?<=([\w.-]{0,64}))/y;
const WORD_BEFORE = /(?<=([A-Za-z]{2,16} ))/y;
const NAME_END = /[\w.-]{0,64}/y;
const STARTS_LINE =
  /(?<=(?:^|[\r\n])[ \t]{0,64}(?:(?:export|set|setx|ENV|ARG|-|#|;)[ \t]{0,4})?(?:\/\/[\w./:-]{1,80})?)/y;

/** `Secret("…")`, `[]byte("…")` and the like, or the start of a list. */
const WRAPPER =
  /(?:(?:new )?[\w.:[\]]{1,40}\(){1,2}(?=b?["'`])|\{(?=["'])|(\[\s{0,64}(?=["'])|\s{1,64}- )/y;
/** A string inside a string, or the fallback of a reference, as in `${NAME:…}`. */
const INNER_START = /"(?=\\")|\$\{[\w.]{1,64}:-?(?![?+])/y;
const NEXT_IN_LIST = /["']?(?:,\s{0,64}(?=["'])|\s{1,64}- (?!\w+:\s))/y;
const NEXT_PIECE = /["']\s{0,64}[+.]?\s{0,64}(?=["'])/y;
const NEXT_LINE = /\r?\n[ \t]{0,64}[A-Za-z\d+/]+={0,2}(?=["']?(?:[\r\n]|$))/y;
const TELLING = /[._]KEY$|[sS]ecret|SECRET|[tT]oken|TOKEN|(?:API|api)[_ ]?(?:KEY|[kK]ey)/;
const SHELL_DEFAULT = /:?[-=]?([^}\s]{1,200})\}/dy;

export function* findNamed(text: string): Generator<Span> {
  const hints = new RegExp(NAME_HINT);
  for (let hint; (hint = hints.exec(text));) {
    const start = hint.index - (matchAt(NAME_START, text, hint.index)?.[1]?.length ?? 0);
    const end = hint.index + (matchAt(NAME_END, text, hint.index)?.[0].length ?? 0);
    hints.lastIndex = end;
    const kind = kindOf(labelOf(text, { start, end }));
    for (const value of kind ? valuesUnder(text, { start, end }, kind) : []) {
      hints.lastIndex = Math.max(hints.lastIndex, value.end);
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
  if (text.startsWith('${', name.start - 2)) {
    const [start = 0, end = 0] = matchAt(SHELL_DEFAULT, text, name.end)?.indices?.[1] ?? [];
    const isDefault = start > name.end && text[start] !== '?';
    return isDefault && isSecret(text.slice(start, end), kind, 'literal') ? [{ start, end }] : [];
  }
  // One of several fields, as in an ARN.
  if (text[name.start - 1] === ':' && matchAt(/:\w/y, text, name.end)) return [];
  for (const link of LINKS) {
    const between = matchAt(link.pattern, text, name.end)?.[0];
    if (!between || (link.loose && (kind === 'maybe' || wordsOf(between).some(describes)))) {
      continue;
    }
    const values = valuesAfter(text, name, link.loose ? 'maybe' : kind, between, link);
    if (values.length > 0) return values;
  }
  return [];
}

function valuesAfter(text: string, name: Span, kind: Kind, between: string, link: Link): Value[] {
  const startsLine = matchAt(STARTS_LINE, text, name.start) !== null;
  const isQuery = between === '=' && /[?&]/.test(text.charAt(name.start - 1));
  const inner = matchAt(INNER_START, text, name.end + between.length)?.[0] ?? '';
  let setting: Setting = startsLine || /\n.*value: $/.test(between) ? 'line' : 'inline';
  if (isQuery) setting = 'query';
  setting = inner.startsWith('$') ? 'braces' : (link.setting ?? setting);
  const label = labelOf(text, name);
  // A signature grants access in a URL, and elsewhere is there to be checked by anyone.
  if (!isQuery && /sig(?:nature)?$/i.test(label)) return [];
  // Under a name as vague as `key`, a UUID is an id.
  const mayBeUuid = (isQuery && label === 'key') || TELLING.test(label);
  const read = (index: number, cap = link.place, as = kind) =>
    readValue(text, index, setting, (value, quoted) => {
      if (as === 'maybe' && !mayBeUuid && UUID.test(value)) return false;
      if (cap === 'near') return isSecret(value, as, cap);
      if (quoted || setting === 'element') return isSecret(value, as, 'literal');
      const after = text.slice(index + value.length, index + value.length + 80);
      const place = barePlace(label, between, after, startsLine, isQuery ? 'setting' : cap);
      return isSecret(value, as, place);
    });
  const index = name.end + between.length + inner.length;
  const wrapper = matchAt(WRAPPER, text, index);
  let value = wrapper
    ? read(index + wrapper[0].length, wrapper[1] ? link.place : 'near')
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
  if (/^[ \t]+[A-Za-z(]/.test(after) && between.includes(':')) return 'near';
  if (cap) return cap;
  if (between === '=' && /^[A-Z\d_]+$|^-|^P(?:assword|wd)$/.test(name)) return 'setting';
  const endsLine = /^[ \t]*(?:[\r\n#]|$)/.test(after);
  if (!startsLine || !endsLine) return 'inline';
  return /^(?:=|: +)$/.test(between) ? 'setting' : 'line';
}
