// What a value is made of. A name says that a secret may follow, and the less it says, the more
// the value itself must look like one.
import { isNoise, lettersInWords, oneOf, roughness, UUID } from './randomness.js';

const piecesOf = (value: string): string[] => value.match(/[A-Za-z\d]+/g) ?? [];

/** Cased as a word or a name is, in whatever language: `item`, `ITEM2`, `firstItem`, `16`. */
const WRITTEN_PIECE = /^(?:[a-z]+|[A-Z]+)?\d{0,3}(?:[A-Z][a-z]{2,}\d{0,3})*\d{0,2}$/;

/** Whether a person could have typed all of it as names and numbers. */
export const isWritten = (value: string): boolean =>
  piecesOf(value).every((piece) => piece.length <= 60 && WRITTEN_PIECE.test(piece));

/** What joins the parts of a path, an address, a list, a pattern or an expression. */
const JOINS_PARTS = /[\\/:,;|()[\]{}<>"'`~]|[=+?][^=]|[A-Za-z*]\.[A-Za-z]|^[-$%@&*]/;

/** Words, and the punctuation of some syntax between them, with nothing random. */
export function isComposed(value: string): boolean {
  if (!JOINS_PARTS.test(value) || UUID.test(value)) return false;
  const pieces = piecesOf(value);
  if (pieces.some((piece) => piece.length >= 8 && !isWritten(piece) && isNoise(piece)))
    return false;
  const { length } = pieces.join('');
  return (length >= 12 && isWritten(value)) || lettersInWords(value) >= length / 2;
}

/** Whether some of it is as a generator would make it: one long random run, or groups of one size. */
export function hasRandomCore(value: string): boolean {
  if (UUID.test(value) || /^[A-Z\d]{4,6}(?:[-.][A-Z\d]{4,6}){3,}$/i.test(value)) return true;
  return (value.match(/[\w+/-]{12,}/g) ?? [value]).some(
    (run) =>
      /^[\da-f]{16,}$/i.test(run) ||
      (!isHumped(run) && piecesOf(run).some((piece) => piece.length >= 6 && isRough(piece))),
  );
}

const isRough = (piece: string) => roughness(piece) >= 0.25;

/** Several words run together or joined, as in a name. Some languages' words look random by themselves. */
export const isHumped = (value: string): boolean =>
  !/\d/.test(value) && /[a-z]{3}[A-Z_-]/.test(value) && isWritten(value);

/**
 * Whether it is mostly words, as a name in a program is. An abbreviation or a version among them,
 * as in `MySqlV2Credentials`, makes such a name look random by its neighbouring letters alone.
 */
export function isMostlyWords(value: string): boolean {
  const humps = value.match(/[A-Z]{3,}(?![a-z])|[A-Z]?[a-z]+|[A-Z]|\d+/g) ?? [];
  const words = humps.filter((hump) => /^\D{3,16}$/.test(hump) && !isRough(hump));
  const isLong = (word: string) => word.length >= 6 && !/^[a-f]+$/i.test(word);
  if (humps.length < 2 || !words.some((word) => isLong(word) && roughness(word) === 0))
    return false;
  return words.join('').length >= humps.join('').length * 0.62;
}

const QUALIFIED =
  /^(?:\$?::)?[A-Za-z_]\w+(?:(?:::|->)[A-Za-z_]\w+)+$|^\\{0,2}[A-Z][A-Za-z]+(?:\\{1,2}[A-Za-z_]+)+$/;
const NUMERIC_ESCAPES = /(?:\\(?:[0-3][0-7]{2}|x[\da-fA-F]{2})){2}/;
const PATTERN = /^([/#~!@]).*(?:\\[\\[(.dsw]|\[\^|\.[*+]).*\1[a-z]{0,4}$/;
const LOCATION =
  /^[a-z]{3,}:\?[a-z]+=|^[\w/.-]+\.html?#|^~(?:\/[\w.-]+){2,}$|^(?:\/[a-z][a-z\d._-]+){3,}\/[\w.-]*$/;
/** Addresses with a wildcard, and OpenSSL's and GnuTLS's lists of ciphers. */
const SELECTION =
  /^[\w.=*-]*\*[\w.=*-]*@[a-z\d.*-]+\.[a-z]{2,}$|^(?:![A-Za-z\d][A-Z\d-]{1,24}:){2}|^(?:[+-][A-Z][A-Z\d.-]{1,24}:){3}/;
/** A class of characters, Perl's quoted pattern, and one escape of a pattern after another. */
const BARE_PATTERN =
  /\[[^\]]*(?:a-zA-Z|A-Za-z|0-9a-z|a-z0-9|\\x\w\w-\\x)|\[(?:\w-\w|\w){2,20}\]\{\d+,\d*\}|^\(\[\\w|^qr[/{]|^(?:\\[(|)<>+%.][^\\]{0,8}){3}/;
/** An address in a link or in brackets. What is secret in one is found by its place there. */
const ADDRESS = /^[(<[{].*https?:\/\/[a-z\d-]+\.[a-z]/;
const FILE =
  /^[\w./-]+\.(?:jpe?g|png|gif|svg|css|xml|pdf|zip|gz|log|ini|cfg|tpl|dat|db|sql|cer|der)(?:\?\w{1,8}(?:=\w{1,12})?)?$/;
/** What MySQL and MariaDB store in a password's place. */
export const MYSQL_HASH = /^\*[\dA-F]{40}$/;

/** How PNG, JPEG, GIF, SVG and WebAssembly files begin in base64. */
const EMBEDDED_FILE = /^(?:iVBORw0KGgo|\/9j\/4[A-Q]|R0lGOD[dl]h|PHN2Zy|AGFzbQE)/;
/** A module and what to take from it, a standard's number, an API's or a package's version, and a bundler's name. */
const REFERRED =
  /^[a-z]\w+(?:\.[a-z_]\w*){2,}:[A-Z]\w+[a-z]$|^(?:RFC ?|rfc)\d{3,4}$|^v\d(?:alpha|beta)\d$|^@?[a-z][\w./-]*[a-z\d]@\d+\.\d+\.\d+(?:$|-)|^_0x[\da-f]{4,6}(?:$|[(+])|^(?:npm|workspace|patch|catalog):(?:[\w@/.-]+@)?[~^>=*]*\d*(?:$|\.)|\$[\da-f]{16}\$(?:export|var|import)/;
/** A selector, a call with a string, a format's or a template's holes, an element, a JSON object, and the rest of a substitution. */
const TEMPLATE =
  /^[a-z]+\[[a-z-]+=["']?[a-z]+["']?\]$|[a-z]{4}\('[\w ./-]+'[,)]|^[a-z]{4,}\([a-z]+=.*\)$|\{(?::[\d.]+[dfsx])?\}[:/ -]\{(?::[\d.]+[dfsx])?\}|^%[a-z]+_[a-z_]+$|\$\{(?:this\.\w|[a-z]{3}\w*[}(].*\$\{[a-z]{3})|^(?:0x)?(?:%[\d.]{0,4}[sdxX])+$|^\{\w+\}.*\{\w+\}$|\\?"%\d\\?"|^<([A-Za-z]+)>\w+<\/\1>|^\{"[\w-]+": ?["\d[{]|^\.\*\/.*\/g?$|^`[a-z]+`$/;

/** A class as CSS modules rename it, a place on the globe, and PostgreSQL's stored hashes. */
const DERIVED =
  /^_[a-z][A-Za-z-]*_[a-z\d]{5}_\d+$|^[+-]\d{4,6}[+-]\d{5,7}$|^md5[\da-f]{32}$|^SCRAM-SHA-\d+\$/;

const FORMS = [
  ...[PATTERN, BARE_PATTERN, ADDRESS, LOCATION, SELECTION, FILE, MYSQL_HASH],
  ...[EMBEDDED_FILE, DERIVED, REFERRED, TEMPLATE],
];

/** In a syntax that no password has by chance. */
export function hasOwnSyntax(value: string): boolean {
  if (QUALIFIED.test(value))
    return !/\d\d$/.test(value) && lettersInWords(value) >= value.length * 0.3;
  // A few bytes, zeros, or a terminal's colour.
  if (/^(?:\\x[\da-fA-F]{2}){1,4}$|^(?:\\x00)+$|^\\(?:x1b|033|u001b|e)\[[\d;]+m/.test(value))
    return true;
  if (NUMERIC_ESCAPES.test(value)) return lettersInWords(value) >= 4;
  return FORMS.some((form) => form.test(value)) || isAlphabet(value);
}

/** The characters that passwords are made from, each once and in order. */
function isAlphabet(value: string): boolean {
  if (value.length < 26) return false;
  let ascending = 0;
  for (let i = 1; i < value.length; i++) {
    const step = value.charCodeAt(i) - value.charCodeAt(i - 1);
    if (step === 1 || step === 2) ascending++;
  }
  return ascending > value.length * 0.7 && new Set(value).size >= value.length * 0.9;
}

const isTerm = oneOf(`
  md sha hmac pbkdf argon bcrypt scrypt crypt ssha smd aes des rsa dsa ecdsa ed curve chacha poly cbc
  gcm ctr ecb cfb scram ntlm ntlmv mschap mschapv cram base utf latin ascii hex oauth saml pkcs tls
  tlsv ssl sslv wpa psk ipv uint int float krb hs rs es ps id modp pbe dh dhe ecdh ecdhe dss srp ccm rc
`);

/** As `PBKDF2_ITERATIONS`, where an algorithm's name makes the whole look random. */
export function isTechnicalConstant(value: string): boolean {
  if (!/^[A-Z][A-Z\d]+(?:_[A-Z][A-Z\d]+)+$/.test(value)) return false;
  const pieces = value.split('_');
  const isWord = (piece: string) => !/\d/.test(piece) && !isRough(piece);
  return (
    pieces.some(isTechnicalTerm) && pieces.every((piece) => isWord(piece) || isTechnicalTerm(piece))
  );
}

/** The name of an algorithm, an encoding or a protocol, as `sha384` and `aes-256-gcm` are. */
export function isTechnicalTerm(value: string): boolean {
  const sizes = /(?<!\d)(?:\d|16|20|32|64|128|192|224|256|384|512|1305|2048|4096|25519)(?!\d)/g;
  const words = value
    .toLowerCase()
    .replace(sizes, ' ')
    .trim()
    .split(/[ _/.-]+/);
  return words.filter(Boolean).every(isTerm) && /[a-z]/i.test(value);
}
