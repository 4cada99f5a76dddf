// Entropy says little about a short string: "authorization" has as much as a random word of its
// length. How often neighbouring characters break the habits of written words tells them apart.

/** Each letter, then the letters that commonly follow it in English and in identifiers. */
const PAIRS =
  'abcdfgiklmnprstuvwxyz baeilorsuy cacehiklmorstu dabdeilorstuy eabcdefgilmnopqrstvwxy ' +
  'faefilorstu gaeghilnorsu haeiortu iabcdefglmnoprstvxz jaeosu kaeis ladeilopstuy ' +
  'mabdeimopsuy nacdefgiklnopstuvy oabcdfgiklmnoprstuvwxy paehiloprstuy qu ' +
  'racdefgiklmnoprstuvy sacefhiklmopstuwy tacdefhilmnoprstuwy uabcdefgilmnprst vaeio ' +
  'waehinors xeipt ynpst zaeo';

const JOINERS = ' \t\r\n-_./:';

const [NO_PAIR, USUAL, UNUSUAL] = [1, 2, 3];

/** By two character codes, and filled as they are met. */
const PAIR_KINDS = new Uint8Array(128 * 128);

/** Enough to judge by, which bounds the work on a huge value. */
export const SAMPLE = 200;

export const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;

const HEX = /(?<![a-z\d])(?=\d*[a-f])(?=[a-f]*\d)[\da-f]{16,}(?![a-z\d])/i;

/** The share of unusual neighbours: about 0.1 in names, and 0.6 in keys. */
export function roughness(text: string): number {
  let pairs = 0;
  let unusual = 0;
  for (let i = 1; i < text.length; i++) {
    const [a, b] = [text.charCodeAt(i - 1), text.charCodeAt(i)];
    if (a > 127 || b > 127) continue;
    const kind = (PAIR_KINDS[a * 128 + b] ||= kindOfPair(text.charAt(i - 1), text.charAt(i)));
    if (kind !== NO_PAIR) pairs++;
    if (kind === UNUSUAL) unusual++;
  }
  return unusual / Math.max(pairs, 1);
}

function kindOfPair(a: string, b: string): number {
  if (JOINERS.includes(a) || JOINERS.includes(b)) return NO_PAIR;
  if (/\d\d/.test(a + b)) return USUAL;
  if (/[a-z][A-Z]/.test(a + b)) return UNUSUAL;
  const row = PAIRS.split(' ').find((letters) => letters.startsWith(a.toLowerCase()));
  return row?.includes(b.toLowerCase(), 1) ? USUAL : UNUSUAL;
}

export function looksRandom(text: string): boolean {
  const sample = text.slice(0, SAMPLE);
  if (HEX.test(sample) || UUID.test(sample)) return true;
  const longest = Math.max(...sample.split(/[\s_./:-]+/).map(({ length }) => length));
  // Short pieces are mostly abbreviations and versions, as in `aes-256-gcm` and `x86_64`.
  const threshold = longest >= 8 ? 0.33 : 0.5;
  return (longest >= 6 || sample.length >= 16) && roughness(sample) >= threshold;
}

/** Random beyond what abbreviations in a name, such as `dbPwdCfg` or `jwtKey`, can explain. */
export function isNoise(value: string): boolean {
  if (!looksRandom(value)) return false;
  if (UUID.test(value)) return true;
  const isWord = (word: string) => word.length > 2 && /[g-z]/.test(word) && roughness(word) < 0.25;
  const inWords = wordsOf(value).filter(isWord).join('').length;
  return (
    inWords < value.length * 0.7 && !/(?:key|token|secret|password|credentials?)$/i.test(value)
  );
}

/** How much of a text is in words of four letters or more. */
export function lettersInWords(text: string): number {
  const words = text.match(/[A-Z]{4,}(?![a-z])|[A-Z][a-z]{3,}|[a-z]{4,}/g) ?? [];
  return words.reduce((sum, word) => sum + (roughness(word) < 0.25 ? word.length : 0), 0);
}

/** Splits `myAPIKey2` and `MY_API_KEY_2` alike into lower-case words and numbers. */
export function wordsOf(text: string): string[] {
  return (text.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+/g) ?? []).map((word) => word.toLowerCase());
}

/** A test for one of the words in a list that white space separates. */
export function oneOf(words: string): (word: string) => boolean {
  const set = new Set(words.trim().split(/\s+/));
  return (word) => set.has(word);
}
