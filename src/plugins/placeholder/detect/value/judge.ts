// Whether a value in a secret's place is one.
import type { Kind } from '../search/names.js';
import { holdsCodeInBrackets } from './brackets.js';
import { isCode, type Place } from './code.js';
import { hasFormOfSecret } from './forms.js';
import { isGenerated } from './generated.js';
import { isNoise, looksRandom, SAMPLE, wordsOf } from './randomness.js';
import {
  hasOwnSyntax,
  hasRandomCore,
  isComposed,
  isHumped,
  isMostlyWords,
  isTechnicalTerm,
  isWritten,
} from './shapes.js';
import { isOrdinary, isStandIn } from './stand-ins.js';
import {
  isChosenPhrase,
  isForeignText,
  isPhrase,
  isWords,
  namesAStandard,
  talksAboutIt,
} from './words.js';

/** What people add to words to meet a password's rules. */
const CHOSEN = /[A-Za-z]{2}[^A-Za-z\d]?\d{2,}\W?$|[a-z][=+)\]]\d$|\w!$|^[A-Z][@$][a-z]/;
const CONSTANT = /^[A-Z][A-Z\d]*(?:_[A-Z\d]+)+$/;
const DOTTED_NAME = /^[a-z]{3,}(?:\.[\w$-]{1,15})+\.[a-z_]+(?:[A-Z][a-z]+)*$/;

export function isSecret(whole: string, kind: Kind, place: Place): boolean {
  const value = whole.slice(0, SAMPLE);
  if (value.length < (kind === 'password' ? 4 : 8)) return false;
  // Short codes and ids stand near such words all the time.
  if (place === 'near' && value.length < 8 && !/^[A-Za-z]{3,}\d+\W?$/.test(value)) return false;
  if (place === 'near' && CONSTANT.test(value) && isWritten(value)) return false;
  if (kind === 'maybe' && value.length < 16) return false;
  if (holdsCodeInBrackets(value) || hasOwnSyntax(value) || SALTED_HASH.test(value)) return false;
  if (isGeneratedSecret(value, kind, place)) return true;
  if (place !== 'literal' && isCode(value, place)) return false;
  if (isStandIn(value) || isOrdinary(value)) return false;
  if (isTechnicalTerm(value)) return false;
  if ((kind !== 'password' || place === 'near') && !hasFormOfSecret(value)) return false;
  if (needsPlainValue(value, kind, place) && isComposed(value)) return false;
  if (isName(value, kind, place)) return false;
  if (kind !== 'password' && /[^ -~]/.test(value)) return false;
  if (kind !== 'password' && DOTTED_NAME.test(value)) return false;
  if (kind === 'maybe') return isLongAndRandom(value);
  if (isForeignText(value) || namesAStandard(value)) return false;
  if (isWords(value) && !(place === 'near' && isLowerCaseNoise(value, kind)))
    return isPhrase(value, kind, place);
  const isSure = kind === 'password' && place !== 'near';
  if (/\s/.test(value)) return isSure && isSpacedPassword(value);
  if (/^[\d.,-]+$/.test(value)) return isNumericSecret(value, kind, place);
  if (!/[\p{L}\d].*[\p{L}\d].*[\p{L}\d]/u.test(value)) return false;
  // A parser's table, not a key.
  if (value.length === SAMPLE && /[$!^[\]{}]/.test(value)) return false;
  if (looksRandom(value) && (isSure || (isNoise(value) && !isHumped(value))))
    return isSure || value.length >= 10 || /\d/.test(value);
  return isMadeUp(value, kind, place);
}

/** Only a password's own place can hold anything at all. A secret may be chosen too, and then shows it. */
function needsPlainValue(value: string, kind: Kind, place: Place): boolean {
  if (kind === 'maybe') return true;
  return (kind !== 'password' || place === 'near') && !CHOSEN.test(value);
}

/** A long word of another language is as rough, so it takes a password's name or more length. */
const isLowerCaseNoise = (value: string, kind: Kind): boolean =>
  /^[a-z]+$/.test(value) && value.length >= (kind === 'password' ? 12 : 16) && isNoise(value);

/** Where the place proves little, words are a name, whatever stands among them. */
function isName(value: string, kind: Kind, place: Place): boolean {
  const provesLittle = place === 'near' || kind === 'maybe' || kind === 'mention';
  if (provesLittle && /^[A-Z]{2,10}-\d+$|^(?:[a-z]{2,4}-){2,}\d\d?$/.test(value)) return true;
  if (!provesLittle || !/^[\w.$-]+$/.test(value) || !/\d|[a-z][A-Z]/.test(value)) return false;
  return (kind === 'maybe' || !/\d$/.test(value)) && isMostlyWords(value);
}

/** Under a name such as `JWT_SECRET`, which no label has, words that someone chose are enough. */
export function isSecretOfVariable(name: string, value: string): boolean {
  if (!/^[A-Z\d_]*(?:SECRET|PASSW|SALT|_KEY$)[A-Z\d_]*$/.test(name)) return false;
  if (isChosenByRules(value)) return true;
  const isChosen = /SECRET|PASSW|SALT/.test(name) && isChosenPhrase(value, 3);
  return isChosen && !isStandIn(value) && !isOrdinary(value);
}

/** A capital, digits and a sign, as in `Walnut2031!`. Nothing but a password has this form. */
export const isChosenByRules = (value: string): boolean =>
  /^(?:[A-Z][a-z]+)+\d{2,}[!@#$%&*]$/.test(value) && !isStandIn(value);

/** As a manual writes in a URL. `masterkey` in one word is a database's default. */
const NAMES_A_KEY =
  /^(?:my)?(?:[aA]p[ip]|[aA]pplication|[aA]uth|[aA]ccess|[cC]lient|[mM]aster|[sS]ecret)(?:Key|Token|Secret|_key|_token|_secret)$/;

/** A password in a place that holds nothing else, as in a URL. Even a plain word counts. */
export function isPassword(value: string): boolean {
  if (
    holdsCodeInBrackets(value.slice(0, SAMPLE)) ||
    /^%[a-z]+$|^\$?[a-z_]+\\$|^[A-Z]+(?:_[A-Z]+\d?)*_[A-Z]+$|^_[A-Z_]{4,}_$|^-[A-Za-z]{1,3}$|^key_\d+\.*$|^\/\/[a-z]{3}|^x-oauth-basic$/.test(
      value,
    )
  )
    return false;
  if (value.startsWith('SCRAM-SHA-')) return false;
  if (isGeneratedSecret(value, 'password', 'literal')) return true;
  if (
    value.length < 3 ||
    /\.\*|\.\+|^pserver:|\]\\?[+*]/.test(value) ||
    isStandIn(value.slice(0, SAMPLE))
  )
    return false;
  if (NAMES_A_KEY.test(value) || /<\/?[a-z]+\/?>|\]\}|^\*+password\*+$/.test(value)) return false;
  // Only in capitals: `monkey` and `walnutpass` are someone's choice.
  if (/^[A-Z_]*(?:PASSWORD|TOKEN|PASS|KEY)$/.test(value)) return false;
  return !/^\[?(?:my|db|user|the)?[_-]?(?:pass(?:word|wd|code|phrase)?|pwd|secret|token|(?:api[_-]?)?key)\]*$|^\d+:\d+$/i.test(
    value,
  );
}

const SALTED_HASH =
  /^(?:[\w.-]+:)?\$\$?(?:2[abxy]?|[156y]|apr1|argon2\w*|scrypt|pbkdf2[\w-]*|[PH])\$[\w$./+=,-]+$|^(?:\{[\w.-]+\}|(?:pbkdf2\w*|scrypt)[:$]|(?:argon2|b?crypt\w*|md5|sha\d+)\$)[\w$./+=:,]{20,}$/;

function isGeneratedSecret(value: string, kind: Kind, place: Place): boolean {
  if (place === 'inline' || (kind === 'maybe' && value.length < (place === 'near' ? 24 : 20)))
    return false;
  if (!isGenerated(value)) return false;
  return !/^[a-z][a-z\d+.-]*:\/\/|^ENC[[(]|^\{cipher\}|^\{[\dA-Fa-f-]{36}\}$/.test(value);
}

function isLongAndRandom(value: string): boolean {
  if (!/^[\w+/=.:~%|$@!#*^&-]{16,}$/.test(value) || !/[A-Za-z\d]{4}/.test(value) || !isNoise(value))
    return false;
  if (isWords(value) || !hasRandomCore(value)) return false;
  // Words around a hash or an id, as in `deps-linux-HASH` and `uploads/UUID`, make a look-up key.
  return !/^[a-z]{3,}(?:[:/]|-[a-z]{3,}-)[a-z\d:/._-]+$/.test(value);
}

/** Words with digits or symbols among them, as a person would make up. */
function isMadeUp(value: string, kind: Kind, place: Place): boolean {
  if (CONSTANT.test(value) || /^\/\w+\//.test(value)) return false;
  if (kind === 'password' && place !== 'near') return true;
  if (kind !== 'secret') {
    const isName = /^\d+-[a-z]+$|^[a-z]+-?\d$|^[a-z]+\d?(?:[_.:-][a-z]*\d?)+$/i.test(value);
    return /\d\d|\d\W|\W\d/.test(value) && !isName;
  }
  // A secret in a cluster or a cloud is referred to by a name such as `postgres-15-admin`.
  if (
    /^[a-z\d]+(?:[-_.:/][a-z\d]+)+$/.test(value) &&
    !/\d{4}|[a-z]\d[a-z]|secret.*\d\d/.test(value)
  )
    return false;
  if (place !== 'near' && /^[A-Za-z]{4,}\d{3,}$/.test(value)) return true;
  return place !== 'near' && value.length >= 12 && /\d\d|[!@#$%^&*]|[a-z]\d[a-z]/.test(value);
}

function isSpacedPassword(value: string): boolean {
  const words = value.split(/\s+/);
  // As in `at least 8 characters`.
  if (/(?:^| )\d{1,2} \p{L}/u.test(value)) return false;
  if (words.length > 6 || wordsOf(value).some(talksAboutIt)) return false;
  return /\d/.test(value) && /^[!-~ ]+$/.test(value) && /^\w/.test(value) && !/[|=({;]/.test(value);
}

function isNumericSecret(value: string, kind: Kind, place: Place): boolean {
  if (place === 'near' || /[.,]/.test(value)) return false;
  return value.length >= (kind === 'password' ? 6 : 16);
}
