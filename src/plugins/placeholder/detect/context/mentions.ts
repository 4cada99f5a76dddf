// A secret's word is not always a name, and what follows it is not always its value.
import { isAt, matchAt, type Span } from '../../text/spans.js';
import { isGenerated } from '../value/generated.js';
import { isNoise, lettersInWords, SAMPLE } from '../value/randomness.js';
import { isMostlyWords, isWritten } from '../value/shapes.js';
import { isAmongLabels, isWords } from '../value/words.js';
import { isExpression, isPartOfCode, isVariableNearby } from './variables.js';

/** A page of random characters spells `Pw` here and there, and so do base64 and an advisory's id. */
export function isInNoise(text: string, { start, end }: Span): boolean {
  const name = text.slice(start, end);
  if (/^[A-Za-z\d]{32,}$/.test(name) && isNoise(name) && !isWritten(name)) return true;
  if (/^GHSA-|^(?:[A-Za-z]{1,4}\d+){2,}[a-z]{0,3}pw$/.test(name)) return true;
  return (
    /[A-Z][a-z]?P[wW]$/.test(name) &&
    start >= 40 &&
    isGenerated(text.slice(start - 40, start)) &&
    isGenerated(text.slice(end, end + 60))
  );
}

/** Whether what was taken for a value is a name, or words for a person to read. */
export function isLabel(text: string, name: Span, span: Span): boolean {
  if (span.end - span.start >= SAMPLE) return false;
  const value = text.slice(span.start, span.end);
  if (isLonePass(text, name, value)) return true;
  if (isWritten(value) && (isInRow(text, name, span) || isVariableNearby(text, span))) return true;
  if (endsRow(text, name, span)) return true;
  if (isExpression(text, span) || isPartOfCode(text, span) || isSqlIndex(text, name, span))
    return true;
  if (/^[ \t]+$/.test(text.slice(name.end, span.start)) && isOperand(text, name, value))
    return true;
  // The next entry's name.
  if (matchAt(/["'] ?=>/y, text, span.end)) return true;
  const letters = (words: string) => words.replace(/[-_.\\ ]/g, '').toLowerCase();
  const [called, said] = [letters(text.slice(name.start, name.end)), letters(value)];
  // The name over again, as in `exports.readSecret = readSecret`.
  if (called.endsWith(said) || (called.length > 12 && said.endsWith(called))) return true;
  // A part of itself, as in `keys = keys[1:]`.
  if (called.length > 3 && value.startsWith(`${text.slice(name.start, name.end)}[`)) return true;
  // A wallet's is a dozen words. A menu's and a build step's is one.
  if (called === 'mnemonic' && /^[A-Za-z]+$/.test(value)) return true;
  // One of its variants, as in `#define readSecret readSecret_v2`.
  if (
    called.length > 12 &&
    value.startsWith(`${text.slice(name.start, name.end)}_`) &&
    isMostlyWords(value)
  )
    return true;
  // A module of that name, as in `phpass = "hashes.phpass"`.
  if (/^(?:[a-z_]+\.){2,}[a-z_]+$/.test(value) && said.endsWith(called)) return true;
  // One spelling for another, in a table of fields, as in `'bind_password' => 'bindpw'`.
  const spelled = (words: string) => words.replace(/passw(?:or)?d|pwd?/, 'pw');
  if (spelled(called) === spelled(said) && matchAt(/["'] ?=>/y, text, name.end)) return true;
  if (!isWords(value)) return false;
  if (/pin$/i.test(text.slice(name.start, name.end))) return true;
  return !/^\w+(?:-\w+){3,}$/.test(value) && isAmongLabels(text, span);
}

/** A message is its own name in many catalogues, as in `'Enter your password' => …`. */
export function endsSentence(text: string, { start, end }: Span): boolean {
  return (
    /["']/.test(text.charAt(end)) &&
    matchAt(/(?<=["'](?:[A-Za-z,.]{1,20} ){3,12})/y, text, start) !== null
  );
}

/** One in a row of strings is followed by the next, and not by its value. A flag is. */
function isInRow(text: string, name: Span, value: Span): boolean {
  return (
    text[name.start] !== '-' &&
    matchAt(/["']\s{0,8},/y, text, name.end) !== null &&
    matchAt(/(?<=["'],\s{0,64}["'])/y, text, name.start) !== null &&
    matchAt(/["'],\s{0,64}["']/y, text, value.end) !== null
  );
}

/** Two of many names, as a source map lists them, or of an obfuscated program's strings. */
function endsRow(text: string, name: Span, value: Span): boolean {
  const said = text.slice(value.start, value.end);
  if (/^\d+[A-Za-z]{6}$/.test(said) && text.slice(name.end, value.start) === "','") return true;
  return (
    isAt(/(?<=(?:\\?"[\w$-]{1,64}\\?",){6}\\?")/y, text, name.start) &&
    /^\\?",\\?"$/.test(text.slice(name.end, value.start)) &&
    /^[\w$-]+$/.test(said) &&
    (said.includes('$') || lettersInWords(said) * 3 > said.length)
  );
}

/** A minifier names its variables `sk` and `Pw` too. */
export function isMinifiedName(text: string, { start, end }: Span): boolean {
  if (end - start > 2 || start < 400 || !/[,;{(]/.test(text.charAt(start - 1))) return false;
  return !text.slice(start - 400, start).includes('\n');
}

const FLAG_IN_PROSE =
  /(?<=\b(?:the|of|an?|either|use|using|with|without|or|and|if|when|both|that) )--?[\w-]{1,64} [a-z]{1,12}\b(?![^\s,."'])/iy;

/** With only a space after it, a name must be a directive's or a flag's: not a file's, a verb, or one that is talked of. */
export function isInSentence(text: string, { start, end }: Span): boolean {
  if (matchAt(/(?<=[\w.]\/)[\w.-]+\s+[^\s"']/y, text, start)) return true;
  if (matchAt(FLAG_IN_PROSE, text, start)) return true;
  return (
    matchAt(/(?<=[a-z,)] \(?)pass\s/y, text, start) !== null &&
    !LOGIN.test(text.slice(Math.max(start - 60, 0), end))
  );
}

/** The next flag, what follows Perl's `keys`, the attribute that a directory's is mapped to, and the database after `mysql -pWORD`. */
function isOperand(text: string, name: Span, value: string): boolean {
  const called = text.slice(name.start, name.end);
  if (called.startsWith('-') && /^-[a-z]{2,}(?:-[a-z]+)*\)?$/.test(value)) return true;
  if (/^pin$/i.test(called)) return /\D/.test(value);
  if (called === 'keys') return /^[%@]\$?[A-Za-z_:]+\d?$/.test(value);
  if (called === 'userPassword')
    return (
      /^\w+Password$/.test(value) && isAt(/(?<=\bmap\s{1,8}\w{1,16}\s{1,8})/y, text, name.start)
    );
  return (
    /^-p(?!(?:ass(?:word|wd)?|wd?)$)/.test(called) &&
    isAt(/(?<=\b(?:mysql\w{0,8}|mariadb) [^\r\n|;]{0,200})/y, text, name.start)
  );
}

/** As in `KEY name (column)`. */
function isSqlIndex(text: string, name: Span, value: Span): boolean {
  return (
    /^key$/i.test(text.slice(name.start, name.end)) &&
    /^\s+\\?["`]?$/.test(text.slice(name.end, value.start)) &&
    matchAt(/\\?["`]? ?\(\\?["`]?\w+(?:\\?["`]|[,)(])/y, text, value.end) !== null
  );
}

const LOGIN = /user|login|host|server|auth|mail|account|cred|passw|db|sql/i;

/** Inside a line of code, `pass` is as often a test's result or a step. A login has more parts. */
function isLonePass(text: string, name: Span, value: string): boolean {
  if (!/^pass$/i.test(text.slice(name.start, name.end)) || !/^[a-z]+(?:[_.][a-z]+)*$/.test(value))
    return false;
  if (!matchAt(/(?<=[,({] ?["':]?|<\w{1,24} )/y, text, name.start) || value.length >= 16)
    return false;
  return !LOGIN.test(text.slice(Math.max(name.start - 120, 0), name.end + 120));
}
