// A password made of words, as against a label, a message or a name.
import type { Span } from '../../text/spans.js';
import type { Kind } from '../search/names.js';
import type { Place } from './code.js';
import { isNoise, oneOf, wordsOf } from './randomness.js';

/** Words that settings, schemas and forms put where a password could stand. */
export const talksAboutIt = oneOf(`
  password passwords passwd pass pwd passphrase passwort secret secrets token key credentials auth
  true false null none nil undefined empty yes no off required optional enabled disabled default
  string str text boolean number integer object unknown never varchar bytes value input field prompt
  env environment config settings options args params self this new old current confirm invalid
  missing wrong incorrect forgot reset user username login hash hashed encrypted plaintext include
  passed the is are be to of for in and or not must should please with at least characters a an
  always public private changed change nullable sometimes error success failed tokens keys api
  access authentication authorization credential session header name type id data form button
  color colour primary background border icon binary blob checkbox textbox
  option argument parameter flag requires nullptr keyring interactive compat license licence enable disable
  mot passe senha clave contrasena wachtwoord kennwort salasana heslo haslo parola lozinka sandi
`);

/** These join any sentence, and so turn up in a phrase that someone chose too. */
const isGlue = oneOf('the is are to of for in and or not with at a an my new old');

/** A letter that is written as an entity or an escape, as in `&ntilde;` and `\u00f1`. */
const ESCAPED_LETTER = /&(?:[A-Za-z]{2,8}|#\d{2,5}|#x[\da-fA-F]{2,4});|\\u[\da-fA-F]{4}/g;

/** Words and their punctuation, with no digit or symbol. */
const WORDS = /^[¿¡(]?[\p{L}\p{M}_. /,:'’()-]+[?!*]?$/u;

/** A label in another language. A password with such letters has digits too, and no spaces. */
export function isForeignText(value: string): boolean {
  const text = value.replace(ESCAPED_LETTER, 'é');
  if (!/[^ -~]/.test(text)) return false;
  if (/^[\p{Script=Latin}]{3,}(?:-[\p{Script=Latin}]{3,}){3,}$/u.test(text)) return false;
  return (
    /\s|[\u3000-\u303f\uff01-\uff0f]/.test(text) ||
    !/\d\d\W?$|\d.*[!@#$%&*]|[!@#$%&*].*\d|[a-z]\d$/.test(text)
  );
}

/** No translation changes these, and their digits are no sign of a password. */
const STANDARD =
  /(?<![A-Za-z\d])(?:PKCS ?#? ?(?:1[0-5]|[1-9])|X\.509|802\.1[xX]|OAuth ?2(?:\.0)?)(?![A-Za-z\d])/;

/** A label in any language that is all words but for a standard's name, as `PKCS#12 Kennwort` is. */
export function namesAStandard(value: string): boolean {
  if (!STANDARD.test(value)) return false;
  const rest = value.replace(STANDARD, '').replace(ESCAPED_LETTER, 'é').trim();
  return /[^!-~]|-[A-Z]/.test(value) && isWords(rest) && !isChosenPhrase(rest, 4);
}

/** Many languages have words that look random by the habits of English, but none mixes its cases. */
export function isWords(value: string): boolean {
  if (!WORDS.test(value)) return false;
  return (
    !isNoise(value) ||
    /^\(?(?:[A-Z]?[a-z]{1,15}(?![a-z])[ _./,:'()?!-]{0,3}(?<![a-z](?=[A-Z])))+$/.test(value)
  );
}

export function isPhrase(value: string, kind: Kind, place: Place): boolean {
  const words = wordsOf(value.normalize('NFD').replace(/\p{M}/gu, ''));
  const telling = words.filter((word) => !isGlue(word));
  const isLowerCase = /^[a-z -]+$/.test(value);
  const isJoined = /^\p{L}+(?:-\p{L}+)+$/u.test(value) && /\p{Ll}/u.test(value);
  const isFree = !telling.some(talksAboutIt) && telling.every(({ length }) => length > 2);
  if (kind === 'password' && isJoined && place !== 'near' && isChosenPhrase(value, 4)) return true;
  if (isJoined && isFree && telling.length >= 4) return place !== 'near' || kind === 'password';
  if (place === 'near' || place === 'inline') return false;
  if (isLowerCase && words.length >= 12 && words.every(({ length }) => length > 2)) return true;
  if (kind !== 'password' && words.length - telling.length >= 3) return false;
  if (value.includes(' ')) {
    const isEven = isLowerCase || /^[A-Z][a-z]+(?: [A-Z][a-z]+)+$/.test(value);
    return (
      kind !== 'mention' && isEven && isFree && telling.length >= (kind === 'password' ? 3 : 4)
    );
  }
  if (kind === 'secret') return place === 'setting' && isJoined && isFree && telling.length >= 3;
  if (kind !== 'password' || !isFree || words.every(isGlue)) return false;
  // One capitalised word is a label in some language, and upper case names a variable.
  if (words.length === 1) return isLowerCase && value.length >= 6 && !NAMES_AN_ACTION.test(value);
  if (/^[a-z]+(?:[_.][a-z]+)+$/i.test(value)) return /[a-z]/.test(value) && words.length >= 3;
  return (
    /^[A-Za-z-]+!?$/.test(value) &&
    (words.length >= 3 || /^[A-Z][a-z]+[A-Z]/.test(value) || (isLowerCase && place === 'setting'))
  );
}

/** At least so many words, joined in one way. Of four or more, one may be a setting's by chance. */
export function isChosenPhrase(value: string, least: number): boolean {
  if (/^[a-z]{20,}$/.test(value)) return !/pass|secret|token/.test(value);
  if (!/^[A-Z]?[a-z]+(?:([-_. ])[A-Z]?[a-z]+(?:\1[A-Z]?[a-z]+)+|(?:[A-Z][a-z]+)+)$/.test(value))
    return false;
  const words = wordsOf(value).filter((word) => !isGlue(word));
  if (words.length < least || /passw|secret|token/i.test(value)) return false;
  return words.filter(talksAboutIt).length <= (words.length >= 4 ? 1 : 0);
}

const NAMES_AN_ACTION =
  /^(?:change|reset|forgot|lost|renew|set|show|edit|confirm|check|first)pass|^passw(?:or)?d[a-z]/;

/** A value that is a sentence, or one word of a label: capitalised, or not in ASCII. */
const LABEL =
  /(?:[:=>,]|msgstr)[ \t]{0,40}["']?(?:\p{Lu}\p{Ll}+(?:[ .:!?]|["',;]{0,2}\r?$|<\/)|\p{L}{0,20}[^\0-\x7f]|\p{L}{2,20} \p{L}{2,20} \p{L})/u;
const ENTRY =
  /^\s*(?:<\w+ name=)?(?:"[^"]*"|'[^']*'|[\w$][\w.'"[\]{}-]*)\s*(?:=>|[:=>])\s*[^\s{[>]/;
/** As in `parent folder=dossier parent`. */
const SPACED_NAME = /^[a-z]+(?: [a-z]+)+=\p{L}/u;
/** What either of those needs, and far quicker to look for. */
const MAY_HOLD_LABEL = /[A-Z][a-z]|[^\0-\x7f]|[A-Za-z] [A-Za-z]/;
const REACH = 400;

/** Whether the lines around a value are those of a catalogue of messages. */
export function isAmongLabels(text: string, { start, end }: Span): boolean {
  if (!MAY_HOLD_LABEL.test(text.slice(Math.max(start - REACH, 0), end + REACH))) return false;
  const lines = [
    ...text
      .slice(Math.max(start - REACH, 0), start)
      .split(/\n|(?<="),(?=")/)
      .slice(0, -1),
    ...text
      .slice(end, end + REACH)
      .split(/\n|(?<="),(?=")/)
      .slice(1),
  ].filter((line) => ENTRY.test(line) || SPACED_NAME.test(line));
  const labels = lines.filter((line) => LABEL.test(line) || SPACED_NAME.test(line)).length;
  return labels >= 2 && labels > lines.length / 2;
}
