// What the text around a value says of it. No file's name is known here, and none should decide.
import { matchAt, type Span } from '../text/spans.js';
import type { Place } from './code.js';
import { isSecret } from './judge.js';
import type { Kind } from './names.js';
import { isNoise } from './randomness.js';
import { isWritten } from './shapes.js';

const BLOCK = 2048;
const ENTRY =
  /^[ \t]*(?:<\w+ \w+=)?("[^"\n]*"|'[^'\n]*'|[\w$][\w.'"[\]{}$-]*)[ \t]*(?:=>|[:=>])[ \t]*([^\s{[>].*)/gm;
/** Two words in a row, a letter that is not ASCII, or one capitalised word. */
const FOR_PEOPLE =
  /^[^#;]{0,40}?(?:[\p{L}\d]{2}[,.:]? \p{L}|[^\0-\x7f]|\\u[\da-fA-F]{4})|^["']?\p{Lu}\p{Ll}+[:.!?]?["'<,;]/u;
/** No catalogue has a variable of the environment, a number, a switch or a server's address. */
const SETTING =
  /^[A-Z\d_]+=|[:=>][ \t]*(?:\d+|true|false|["']?(?:localhost|\d+(?:\.\d+){3})["']?)[,;]?\s*$/;
const FEWEST_MESSAGES = 12;

/** Gives a test for whether a place is in a catalogue of messages: many names, nearly all of texts. */
export function catalogueTest(text: string): (index: number) => boolean {
  const known = new Map<number, boolean>();
  return (index) => {
    const block = Math.floor(index / BLOCK);
    if (!known.has(block)) {
      const around = text.slice(Math.max(block - 1, 0) * BLOCK, (block + 2) * BLOCK);
      const entries = [...around.replaceAll('","', '"\n"').matchAll(ENTRY)];
      const messages = entries.filter(([, , value = '']) => FOR_PEOPLE.test(value));
      const names = new Set(messages.map(([, name]) => name));
      const isMostly = names.size >= Math.max(FEWEST_MESSAGES, entries.length * 0.7);
      known.set(block, isMostly && !entries.some(([line]) => SETTING.test(line)));
    }
    return known.get(block) === true;
  };
}

/** Whether it could be a translation, whatever the language. Four joined words could not. */
export function mayBeMessage(value: string, kind: Kind): boolean {
  if (kind === 'mention' || /\S \S/.test(value)) return !/[!-/:-@[-`{-~]{2}/.test(value);
  return !/\d|^\w+(?:-\w+){3,}$/.test(value) && (isWritten(value) || !isNoise(value));
}

/** A message is its own name in many catalogues, as in `'Enter your password' => …`. */
export function endsSentence(text: string, { start, end }: Span): boolean {
  return (
    /["']/.test(text.charAt(end)) &&
    matchAt(/(?<=["'](?:[A-Za-z,.]{1,20} ){3,12})/y, text, start) !== null
  );
}

/** One in a row of strings is followed by the next, and not by its value. A flag is. */
export function isInRow(text: string, name: Span, value: Span): boolean {
  return (
    text[name.start] !== '-' &&
    matchAt(/["']\s{0,8},/y, text, name.end) !== null &&
    matchAt(/(?<=["'],\s{0,64}["'])/y, text, name.start) !== null &&
    matchAt(/["'],\s{0,64}["']/y, text, value.end) !== null
  );
}

/** A minifier names its variables `sk` and `Pw` too. */
export function isMinifiedName(text: string, { start, end }: Span): boolean {
  if (end - start > 2 || start < 400 || !/[,;{(]/.test(text.charAt(start - 1))) return false;
  return !text.slice(start - 400, start).includes('\n');
}

const LOGIN = /user|login|host|server|auth|mail|account|cred|passw|db|sql/i;

/** Inside a line of code, `pass` is as often a test's result or a step. A login has more parts. */
export function isLonePass(text: string, name: Span, value: string): boolean {
  if (!/^pass$/i.test(text.slice(name.start, name.end)) || !/^[a-z]+(?:[_.][a-z]+)*$/.test(value))
    return false;
  if (!matchAt(/(?<=[,({] ?["':]?)/y, text, name.start) || value.length >= 16) return false;
  return !LOGIN.test(text.slice(Math.max(name.start - 120, 0), name.end + 120));
}

const SAMPLE_PASSWORD =
  /^(?:(?:my|some|the|db|user|new|old|other|real|strong|secure|secret)[_-]?){1,3}(?:pass(?:word|wd|phrase)?|pwd?|secret|value)$|^(?:foo|bar|baz){1,2}$|^(?:deadbeef\d*){2,}$/i;

/** As `# password = mypassword`. In a setting that is in force, even that is hidden. */
export function isCommentedBlank(text: string, { start, end }: Span): boolean {
  return (
    SAMPLE_PASSWORD.test(text.slice(start, end)) &&
    matchAt(
      /(?<=(?:^|\n)[ \t]{0,64}(?:[#;]|\*\s|\/\/(?![\w.:-]{1,80}\/)).{0,160})/y,
      text,
      start,
    ) !== null
  );
}

const REACH = 1000;

/** Whether a bare word is declared or called close by, and so names the value and is not it. */
export function isVariableNearby(text: string, { start, end }: Span): boolean {
  const word = text.slice(start, end);
  if (!/^[A-Za-z_]\w*$/.test(word) || /["'>]/.test(text.charAt(start - 1))) return false;
  const from = Math.max(start - REACH, 0);
  const around = text.slice(from, end + REACH);
  for (let at = -1, n = 0; n < 8 && (at = around.indexOf(word, at + 1)) >= 0; n++) {
    if (from + at === start || /\w/.test(around.charAt(at + word.length))) continue;
    if (matchAt(/(?<=\b(?:var|let|const|def|func|function|local) )/y, around, at)) return true;
    if (matchAt(/(?<![\w-])\w+(?:\(| := )/y, around, at)) return true;
  }
  return false;
}

const COMMENT = /^[ \t]*(?:[#;]|\/\/).*/gm;
/** A statement, a call, or a line that goes on in the next. */
const STATEMENT =
  /^[ \t]*(?:(?:def|class|import|from|return|raise|elif|elsif|function|func|var|let|const|local|package) +[^\s=:]|(?:end|else:|try:)\s*$|(?:self|this)\.|[\w.]+\(|[\w.@$]+ *:?= *[\w.:]+[([])|\w\(\r?$/m;
/** A number, a switch, an address or an account, as no catalogue of messages has. */
const PLAIN_SETTING =
  /^[ \t]*(?:[\w.-]+[ \t]*[:=][ \t]*["']?(?:[\d.]+|true|false|localhost)|[\w.-]*(?:user|host)(?:name)?[ \t]*[:=][ \t]*["']?[a-z][\w.@-]*)["']?\s*$/m;

function linesAround(text: string, index: number): string {
  const around = text.slice(Math.max(index - REACH, 0), index + REACH);
  return (index > REACH ? around.replace(/^.*/, '') : `\n${around}`).replace(COMMENT, '');
}

/**
 * Whether plain words after `password =` are the password. In code they would be a variable, and in
 * a catalogue one capitalised word would be a label.
 */
export function isWordOfSetting(text: string, name: Span, value: string, place: Place): boolean {
  const isCapitalised = /^[A-Z][a-z]+$/.test(value);
  if (place === 'near' || (place !== 'line' && !isCapitalised)) return false;
  if (!/^[A-Za-z_-]+$/.test(value)) return false;
  if (!isSecret(isCapitalised ? value.toLowerCase() : value, 'password', 'setting')) return false;
  const lines = linesAround(text, name.start);
  if (STATEMENT.test(lines) || lines.includes(`\n${value} =`)) return false;
  const isVariable = place === 'setting' && /^[A-Z\d_]+$/.test(text.slice(name.start, name.end));
  return !isCapitalised || isVariable || PLAIN_SETTING.test(lines);
}
