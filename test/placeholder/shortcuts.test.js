// Each quick pass gives what the plain, slow way would.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openingsFinder } from '../../src/plugins/placeholder/detect/search/clues.ts';
import { CLUE_WORDS } from '../../src/plugins/placeholder/detect/search/logins.ts';
import { HINT_WORDS } from '../../src/plugins/placeholder/detect/search/names.ts';
import { nearSearch } from '../../src/plugins/placeholder/detect/search/near.ts';
import { longRuns } from '../../src/plugins/placeholder/detect/search/runs.ts';
import { findSuspects } from '../../src/plugins/placeholder/detect/index.ts';
import { chainChooser } from '../../src/plugins/placeholder/vaulted/escaped.ts';
import { CHAINS, viewsOf } from '../../src/plugins/placeholder/vaulted/views.ts';
import { runsOf } from '../support/fuzz.js';
import { generator } from './samples.js';

const random = generator('shortcuts');
const seeded = { seed: 1, numRuns: runsOf(1000) };
const textOf = (pieces, maxLength, minLength = 0) =>
  fc.string({ unit: fc.constantFrom(...pieces), minLength, maxLength, size: 'max' });
const placesOf = (text, pattern) => [...text.matchAll(pattern)].map(({ index }) => index);
/** The same low bytes, in other characters. */
const aliased = (text) => text.replace(/./g, (one) => String.fromCharCode(one.charCodeAt(0) + 256));

const WORDS = [...HINT_WORDS, ...CLUE_WORDS];
const openingsIn = openingsFinder(WORDS);

test('the words that lead to a secret are plain text, as their search takes them', () => {
  expect(WORDS.filter((word) => !/^[a-z\d_@(:=".-]{2,}$/.test(word))).toEqual([]);
});

test('each of those words is found wherever it stands, in either case, and nothing else', () => {
  const pieces = WORDS.flatMap((word) => [word, word.toUpperCase(), word.slice(0, -1), word[0]]);
  const any = new RegExp(`(?=${WORDS.join('|').replace(/[.(]/g, '\\$&')})`, 'gi');
  const property = fc.property(textOf([...pieces, ...WORDS.map(aliased), ' '], 8), (text) => {
    expect(openingsIn(text)).toEqual(placesOf(text, any));
  });
  fc.assert(property, seeded);
});

test('a word or a run at the very end is found, whatever the length of the text', () => {
  for (let length = 2 ** 17 - 40; length < 2 ** 17 + 8; length++) {
    expect(openingsIn('pw'.padStart(length))).toEqual([length - 2]);
    expect(longRuns('a'.repeat(16).padStart(length))).toEqual([
      { start: length - 16, end: length },
    ]);
  }
});

test('every long run is found whole', () => {
  const pieces = ['a', 'Z9', '+/=.:~%$@-_', 'abcdefg', ' ', 'é', aliased('a'), aliased('abcdefg')];
  const property = fc.property(textOf(pieces, 30), (text) => {
    const runs = longRuns(text).map(({ start, end }) => [start, text.slice(start, end)]);
    const expected = [...text.matchAll(/[\w+/=.:~%$@-]{16,}/g)];
    expect(runs).toEqual(expected.map(({ 0: run, index }) => [index, run]));
  });
  fc.assert(property, seeded);
});

test('a search near the clues finds what one of the whole text does', () => {
  const source = String.raw`(?<!b)(?:^|a{1,4})X(\w{0,9}?)(?:b|$)`;
  const search = nearSearch(source, 'm', 4);
  const told = (matches) => [...matches].map(({ indices }) => [...indices]);
  const property = fc.property(textOf(['a', 'aaa', 'b', 'X', ' ', '\n'], 40), (text) => {
    const expected = told(text.matchAll(new RegExp(source, 'dgm')));
    expect(told(search(text, placesOf(text, /X/g)))).toEqual(expected);
  });
  fc.assert(property, seeded);
});

const password = random.alnum(14);
const longest = random.alnum(128);
const wide = ' '.repeat(300);
test.each([
  [`app:${longest}@tcp(db)/shop`, longest],
  [`CREATE USER ${'u'.repeat(80)} PASSWORD '${password}'`, password],
  [`default${' '.repeat(16)}login ops password ${password}`, password],
  [`${' '.repeat(16)}requirepass ${password}`, password],
  [`openssl enc -passin${wide}pass:${password}`, password],
  [`echo "ops:${password}"${wide}| chpasswd`, password],
])('a login is found however far its telling word stands from its start: %#', (line, secret) => {
  const text = `# ${'x '.repeat(200)}\n${line}\n`;
  expect(findSuspects(text).map(({ start, end }) => text.slice(start, end))).toContain(secret);
});

const hex = (one, digits) => one.charCodeAt(0).toString(16).padStart(digits, '0');
const ENTITIES = { '&': '&amp;', '<': '&lt;', '"': '&quot;', "'": '&apos;' };
const backslashed = (one) => (/\w/.test(one) ? `\\x${hex(one, 2)}` : `\\${one}`);
const ESCAPERS = [
  [(one) => Buffer.from(one).toString('hex').replace(/../g, '%$&')],
  [encodeURIComponent, encodeURIComponent],
  [(one) => `\\u${hex(one, 4)}`],
  [(one) => JSON.stringify(one).slice(1, -1), backslashed],
  [encodeURIComponent, backslashed, backslashed],
  [(one) => ENTITIES[one] ?? `&#x${hex(one, 1)};`],
  [(one) => ({ "'": `'\\''`, '"': '""', $: '$$' })[one] ?? one],
  [(one) => ({ "'": `'"'"'` })[one] ?? one],
  [(one) => `${one}\r\n \t`],
  [(one) => `\n\n${one}`],
];

test('no decoding is passed over that would bring a value to light', () => {
  const values = fc.oneof(textOf([...'ghz09'], 40, 3), textOf([...'gz%\\\'"$&< /\n\té€'], 12, 3));
  const noise = textOf([...'\\%&\'"$g ;(\n', '%41', '\\n', '&lt;', 'é'], 5);
  const choices = fc.array(fc.boolean(), { minLength: 7, maxLength: 7 });
  let [needed, spared] = [0, 0];
  const property = fc.property(
    ...[values, fc.constantFrom(...ESCAPERS), choices, noise, noise],
    (value, steps, escapes, before, after) => {
      const escaped = steps.reduce(
        (text, step) => [...text].map((one, n) => (escapes[n % 7] ? step(one) : one)).join(''),
        value,
      );
      // So much else that the runs are tried by themselves.
      const text = `${'(), '.repeat(2000)}${before}${escaped}${after}`;
      const holdsOne = (one) => one.includes(value);
      const shows = (chains) => [...viewsOf(text, chains)].some((view) => holdsOne(view.text));
      const chosen = chainChooser([value], holdsOne)(text);
      expect(shows(chosen)).toBe(shows(CHAINS));
      needed += Number(shows(CHAINS) && !holdsOne(text));
      spared += CHAINS.length - chosen.length;
    },
  );
  fc.assert(property, seeded);
  expect(needed).toBeGreaterThan(seeded.numRuns / 4);
  expect(spared).toBeGreaterThan(seeded.numRuns * 3);
});
