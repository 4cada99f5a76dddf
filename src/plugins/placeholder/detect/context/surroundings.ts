// What the text around a value says of it. No file's name is known here, and none should decide.
import type { Span } from '../../text/spans.js';
import type { Kind } from '../search/names.js';
import type { Place } from '../value/code.js';
import { isSecret } from '../value/judge.js';
import { isNoise } from '../value/randomness.js';
import { isWritten } from '../value/shapes.js';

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

const REACH = 1000;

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

export const isInCode = (text: string, index: number): boolean =>
  STATEMENT.test(linesAround(text, index));

/** How languages for settings begin a reference. */
const NAMES_A_FIELD = /^(?:var|local|module|each|props|values|inputs)\./;

/**
 * Whether plain words after `password =` are the password. In code they would be a variable, and in
 * a catalogue one capitalised word would be a label.
 */
export function isWordOfSetting(text: string, name: Span, value: string, place: Place): boolean {
  if (/^[a-z]+(?:\.[a-z]+){3,}$/.test(value))
    return (
      !NAMES_A_FIELD.test(value) &&
      isSecret(value, 'password', 'literal') &&
      !isInCode(text, name.start)
    );
  const isCapitalised = /^[A-Z][a-z]+$/.test(value);
  if (place === 'near' || (place !== 'line' && !isCapitalised)) return false;
  if (!/^[A-Za-z_-]+(?:\d{2,4})?$/.test(value)) return false;
  if (!isSecret(isCapitalised ? value.toLowerCase() : value, 'password', 'setting')) return false;
  const lines = linesAround(text, name.start);
  if (STATEMENT.test(lines) || lines.includes(`\n${value} =`)) return false;
  const isVariable = place === 'setting' && /^[A-Z\d_]+$/.test(text.slice(name.start, name.end));
  return !isCapitalised || isVariable || PLAIN_SETTING.test(lines);
}
