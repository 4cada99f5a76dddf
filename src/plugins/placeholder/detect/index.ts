import { joinOverlaps, type Span } from '../text/spans.js';
import { isBlankLogin, isIdleBlank } from './context/blanks.js';
import { findKeyBlocks } from './search/blocks.js';
import { openingsFinder } from './search/clues.js';
import { CLUE_WORDS, findLogins } from './search/logins.js';
import { findNamed } from './search/named.js';
import { HINT_WORDS } from './search/names.js';
import { longRuns } from './search/runs.js';
import { findTokens } from './search/tokens.js';
import { generatedLength } from './value/generated.js';
import { isSecret } from './value/judge.js';
import { looksRandom } from './value/randomness.js';

const WORD = /[\w+/-]{16}[\w+/-]*/g;
const BASE64 = /(?<![\w+/])[A-Za-z\d+/]{32}[A-Za-z\d+/]*=*/g;
/** More than any file of credentials that is kept in base64 needs. */
const LONGEST_DECODED = 65_536;

const openingsIn = openingsFinder([...HINT_WORDS, ...CLUE_WORDS]);

/** Finds what looks like a secret, with no vault to go by. The spans come in order. */
export function findSuspects(text: string): Span[] {
  const runs = longRuns(text);
  const plain = findPlain(text, runs);
  const spans = [...plain, ...findInBase64(text, runs), ...findLoneKey(text, plain)];
  return joinOverlaps([...spans, ...findRepeats(text, spans, runs)]);
}

function findPlain(text: string, runs = longRuns(text)): Span[] {
  const openings = openingsIn(text);
  const placed = [...findLogins(text, openings), ...findNamed(text, openings)].filter(
    (span) => !isIdleBlank(text, span) && !isBlankLogin(text.slice(span.start, span.end)),
  );
  return [...findKeyBlocks(text), ...findTokens(text, runs), ...placed];
}

/** A text that is one key full of punctuation needs no name. Around a long token, punctuation is code. */
function findLoneKey(text: string, found: Span[]): Span[] {
  if (text.length >= 200) return [];
  if (found.some(({ start, end }) => /^[\w-]{20,}$/.test(text.slice(start, end)))) return [];
  const key = text.trimEnd();
  const isKey =
    key.length >= 40 && !/^\w{5,} ?[=:]/.test(key) && generatedLength(key) === key.length;
  return isKey && isSecret(key, 'maybe', 'literal') ? [{ start: 0, end: key.length }] : [];
}

/** Whole files and URLs are kept in base64, as in a Kubernetes Secret. */
function* findInBase64(text: string, runs: Span[]): Generator<Span> {
  for (const { start, end } of runs) {
    if (end - start < 32) continue;
    for (const { 0: word, index } of text.slice(start, end).matchAll(BASE64)) {
      if (word.length > LONGEST_DECODED) continue;
      const decoded = Buffer.from(word, 'base64').toString('latin1');
      if (/[^\t\r\n -~]/.test(decoded) || findPlain(unescaped(decoded)).length === 0) continue;
      yield { start: start + index, end: start + index + word.length };
    }
  }
}

/** A source map holds its sources as strings, in which code's quotes and line ends are escaped. */
function unescaped(decoded: string): string {
  if (!decoded.startsWith('{"version":3,')) return decoded;
  return decoded.replace(/\\(.)/g, (_, letter: string) => ('nrt'.includes(letter) ? '\n' : letter));
}

/** A secret found under a name is no less one where it stands again without it. */
function* findRepeats(text: string, spans: Span[], runs: Span[]): Generator<Span> {
  if (spans.length === 0) return;
  const found = new Set(spans.map(({ start, end }) => text.slice(start, end)));
  const lengths = new Set([...found].map((value) => value.replace(/==?$/, '').length));
  const shortest = [...lengths].reduce((least, length) => Math.min(least, length));
  for (const run of runs) {
    if (run.end - run.start < shortest) continue;
    for (const { 0: word, index } of text.slice(run.start, run.end).matchAll(WORD)) {
      if (!lengths.has(word.length)) continue;
      const [start, end] = [run.start + index, run.start + index + word.length];
      const padding = ['', '=', '=='].find(
        (pad) => text.startsWith(pad, end) && found.has(word + pad),
      );
      if (padding !== undefined && looksRandom(word)) yield { start, end: end + padding.length };
    }
  }
}
