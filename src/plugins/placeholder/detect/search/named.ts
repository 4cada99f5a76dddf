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
import { isOfStoredHash, isPublished } from '../context/public.js';
import { catalogueTest, mayBeMessage } from '../context/surroundings.js';
import { bundleTest, standsOut } from '../context/bundles.js';
import { variableTest } from '../context/variables.js';
import { isSecret, isSecretOfVariable } from '../value/judge.js';
import { SAMPLE, wordsOf } from '../value/randomness.js';
import { valuesAfter } from './after.js';
import { linksAt, textOf } from './links.js';
import { describes, type Kind, kindOf, labelOf, NAME_HINT } from './names.js';

const LONGEST_NAME = 64;
const isInName = characterTest(/[\w.-]/);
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
  const isInBundle = bundleTest(text);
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
      if (isVariable(value) || (isInBundle(value.start) && !standsOut(text, value, kind))) continue;
      yield { start: value.start, end: value.end };
    }
  }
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
    if (kind === 'maybe' && (link.loose || (link.weak && !link.weak.test(labelOf(text, name)))))
      continue;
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
