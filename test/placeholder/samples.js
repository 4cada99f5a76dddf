// Makes secrets and their look-alikes from a seed, so that no token is kept in the repository.
import { createHash } from 'node:crypto';

const [DIGITS, LOWER] = ['0123456789', 'abcdefghijklmnopqrstuvwxyz'];
const UPPER = LOWER.toUpperCase();
const ALNUM = DIGITS + LOWER + UPPER;
const WORDS = `maple river tiger purple winter garden rocket copper falcon meadow pepper harbor
  dragon silver thunder orange castle monkey summer violet`.split(/\s+/);

export function generator(seed) {
  let count = 0;
  const bytes = (outputLength) =>
    createHash('shake256', { outputLength }).update(`${seed}:${count++}`).digest();
  const pick = (items) => items[bytes(4).readUInt32BE() % items.length];
  const from = (alphabet) => (length) =>
    Array.from(bytes(length), (byte) => alphabet[byte % alphabet.length]).join('');
  const [hex, digits, alnum] = [from(`${DIGITS}abcdef`), from(DIGITS), from(ALNUM)];
  const word = () => pick(WORDS);
  const title = () => word().replace(/./, (first) => first.toUpperCase());
  return {
    ...{ bytes, pick, from, hex, digits, alnum, word, title },
    lower: from(LOWER + DIGITS),
    upper: from(UPPER + DIGITS),
    letters: from(LOWER + UPPER),
    url: from(`${ALNUM}-_`),
    symbols: from(`${ALNUM}!@#$%^&*()-_=+`),
    django: from(`${LOWER}${DIGITS}!@#$%^&*(-_=+)`),
    // No syntax tells a bare value's outer spaces from the file's.
    salt: (length) => from(`${ALNUM}!@#$%^&*()-_ []{}<>~\`+=,.;:/?|`)(length).trim(),
    base64: (size) => bytes(size).toString('base64'),
    uuid: () => `${hex(8)}-${hex(4)}-4${hex(3)}-a${hex(3)}-${hex(12)}`,
  };
}

/** The rows of a table written as text, in which `⏎` stands for a line end. */
export function rows(text) {
  const lines = text.trim().split('\n');
  return lines.map((line) =>
    line.trim().replaceAll('⏎', '\n').replaceAll('´', '`').replaceAll('§', '$'),
  );
}

/** Replaces each `«hex 32»` with what that maker gives. */
export function fill(template, random) {
  return template.replace(/«(\w+) ?(\d*)»/g, (_, maker, size) => random[maker](Number(size)));
}

/**
 * Makes `rounds` cases of each template. A group's `values` take the place of `¤`, and a template
 * with none is a look-alike.
 */
export function casesOf({ groups, lookAlikes }, seed, rounds) {
  const random = generator(seed);
  const repeated = (templates) => templates.flatMap((template) => Array(rounds).fill(template));
  const secrets = groups.flatMap(({ places, values, eachValue }) =>
    repeated(eachValue ? values : places).map((template) => {
      const secret = fill(eachValue ? template : random.pick(values), random);
      const [before, after] = fill(eachValue ? random.pick(places) : template, random).split('¤');
      return { template, secret, start: before.length, text: before + secret + after };
    }),
  );
  return {
    secrets,
    lookAlikes: repeated(lookAlikes).map((template) => ({
      template,
      text: fill(template, random),
    })),
  };
}

/** A secret counts as found only if one finding covers all of it. */
export function measure({ secrets, lookAlikes }, find) {
  const covered = ({ text, start, secret }) =>
    find(text).some((found) => found.start <= start && found.end >= start + secret.length);
  const missed = secrets.filter((sample) => !covered(sample));
  const touched = lookAlikes.filter(({ text }) => find(text).length > 0);
  return {
    missed,
    touched,
    foundShare: 1 - missed.length / secrets.length,
    touchedShare: touched.length / lookAlikes.length,
  };
}
