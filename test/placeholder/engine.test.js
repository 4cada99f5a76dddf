import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { secretFinder } from '../../src/plugins/placeholder/find.ts';
import { redact } from '../../src/plugins/placeholder/redact.ts';
import { heldBy, restore } from '../../src/plugins/placeholder/restore.ts';
import { Search } from '../../src/plugins/placeholder/vaulted/search.ts';
import { runsOf } from '../support/fuzz.js';
import { generator } from './samples.js';

const random = generator('engine');
const seeded = { seed: 1, numRuns: runsOf(300) };
const base64 = (text, encoding = 'base64') => Buffer.from(text).toString(encoding);
const json = (text) => JSON.stringify(text).slice(1, -1);
const fingerprint = (text) => createHash('sha256').update(text).digest('hex').slice(0, 8);

function shown(text, secrets = {}, spelling = 'file') {
  return redact(text, secretFinder(new Map(Object.entries(secrets)))(text), spelling);
}

const VALUE = `p@ss "wörd"/<&>'$x+${random.alnum(50)}?~`;
const ENCODERS = {
  'as it is': (value) => value,
  'with its accents decomposed': (value) => value.normalize('NFD'),
  'URL-encoded': encodeURIComponent,
  'form-encoded': (value) => new URLSearchParams({ v: value }).toString().slice(2),
  'in lower-case percent escapes': (value) => base64(value, 'hex').replace(/../g, '%$&'),
  'URL-encoded twice': (value) => encodeURIComponent(encodeURIComponent(value)),
  'JSON-escaped': json,
  'JSON-escaped to ASCII': (value) =>
    json(value)
      .replace(/[^ -~]|[<&>]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .replaceAll('/', '\\/'),
  'in JSON inside JSON': (value) => json(json(value)),
  'in XML': (value) =>
    value.replaceAll('&', '&amp;').replace(/[<>"]/g, (c) => `&#${c.charCodeAt(0)};`),
  'quoted for a shell': (value) => value.replaceAll("'", "'\\''"),
  'in hex': (value) => base64(value, 'hex'),
  'in base64': base64,
  'in base64 after one byte': (value) => base64(`:${value}`),
  'in base64 between other bytes': (value) => base64(`user:${value}\n`),
  'in URL-safe base64': (value) => base64(`me:${value}`, 'base64url'),
  'in wrapped base64': (value) => base64(value).replace(/.{76}/g, '$&\r\n  '),
};

test.each(Object.keys(ENCODERS))('a vaulted value is hidden whole when written %s', (name) => {
  expect(shown(`a ${ENCODERS[name](VALUE)} b`, { db: VALUE })).toMatch(
    /^a <agent-vault:db[:\w]*> b$/,
  );
});

test('a common encoding is named, and any other form gets a fingerprint', () => {
  const basic = base64(`me:${VALUE}`);
  const text = [encodeURIComponent(VALUE), json(VALUE), base64(VALUE), basic].join(' ');
  expect(shown(text, { db: VALUE }, 'env').split(' ')).toEqual([
    '__agent-vault.db.url__',
    '__agent-vault.db.json__',
    '__agent-vault.db.base64__',
    `__agent-vault.db.sha256.${fingerprint(basic)}__`,
  ]);
});

test('a value of several lines is hidden when indented or saved with CRLF', () => {
  const secrets = { pem: 'first line\nsecond line' };
  expect(shown('k: |\r\n  first line\r\n  second line\r\nz', secrets)).toMatch(
    /^k: \|\r\n {2}<agent-vault:pem:sha256:\w{8}>\r\nz$/,
  );
});

test('no part of two overlapping values shows, and the longer of two nested ones is named', () => {
  const secrets = { a: 'one-two-three', b: 'three-four-five', c: 'one-two-three-six' };
  expect(shown('one-two-three-four-five', secrets)).toMatch(/^<agent-vault:a:sha256:\w{8}>$/);
  expect(shown('one-two-three-six', secrets)).toBe('<agent-vault:c>');
});

test.each([
  ...['PIN=¤', 'PIN=¤ # four', 'pin: ¤\r\n', '{"pin":"¤"}', '{"pin": ¤}', '<p>¤</p>', '¤\n'],
  ...['db://me:¤@host', '?pin=¤&a=1', 'tool --pin ¤'],
])('a short value is hidden where it is a whole value: %j', (place) => {
  expect(shown(place.replace('¤', '4821'), { p: '4821' })).toBe(
    place.replace('¤', '<agent-vault:p>'),
  );
});

test('a short value is left alone inside other text', () => {
  const text = 'PORT=48210\nid: 14821\n4821 rows in "4821 ms"';
  expect(shown(text, { p: '4821' })).toBe(text);
});

test('the rest of a token that only begins with a vaulted value stays hidden', () => {
  const [head, tail] = [random.alnum(12), random.alnum(24)];
  expect(shown(`TOKEN=${head}${tail}`, { head })).toBe(
    `TOKEN=<agent-vault:head><agent-vault:UNVAULTED:sha256:${fingerprint(tail)}>`,
  );
});

test('only the placeholders that the original held are restored from it', () => {
  const original = 'A=first-value';
  const find = secretFinder(new Map(Object.entries({ a: 'first-value', b: 'other-value' })));
  const edited = '__agent-vault.a__ <agent-vault:b> <agent-vault:a:base64>';
  expect(restore(edited, heldBy(original, find(original)))).toEqual({
    text: 'first-value <agent-vault:b> <agent-vault:a:base64>',
    restored: ['a'],
    unresolved: ['b', 'a:base64'],
  });
});

test('any text comes back exactly, in either spelling, and shows no vaulted value', () => {
  const unit = fc.constantFrom(...'XYZ7é€😀"\'\\%&$ \n\r+/=', '$&', 'XYXY');
  const values = fc.array(fc.string({ unit, minLength: 1, maxLength: 20 }), { minLength: 1 });
  const filler = fc.oneof(
    fc.string({ unit }),
    fc.constantFrom('\nTOKEN=', '"', '__agent-vault.k', '<agent-vault:', `ghp_${random.alnum(36)}`),
  );
  const pieces = fc.array(fc.tuple(filler, fc.nat(), fc.constantFrom(...Object.values(ENCODERS))));
  const property = fc.property(
    values,
    pieces,
    fc.constantFrom('file', 'env'),
    (all, parts, spelling) => {
      const text = parts.map(([gap, n, encode]) => gap + encode(all[n % all.length])).join('');
      const findings = secretFinder(new Map(all.map((value, n) => [`k${n}`, value])))(text);
      const redacted = redact(text, findings, spelling);
      expect(restore(redacted, heldBy(text, findings)).text).toBe(text);
      for (const value of all.filter(({ length }) => length >= 8)) {
        for (const encode of [String, encodeURIComponent, json, base64]) {
          expect(redacted).not.toContain(encode(value));
        }
      }
    },
  );
  fc.assert(property, seeded);
});

test.each([1, 8, 40])(
  'the search finds every string from %i characters at every place',
  (least) => {
    const text = (minLength, maxLength) =>
      fc.string({ unit: fc.constantFrom('a', 'b', 'q'), minLength, maxLength, size: 'max' });
    const strings = fc.uniqueArray(text(least, least + 11), { minLength: 1, maxLength: 5 });
    const property = fc.property(strings, text(0, 30), text(0, 5), (needles, filler, glue) => {
      const haystack = filler + needles.join(glue) + filler;
      const found = new Set();
      new Search(needles).run(
        haystack,
        (needle, end) => !found.add(`${end - needle.length} ${needle}`),
      );
      const expected = needles.flatMap((needle) =>
        [...haystack].flatMap((_, at) =>
          haystack.startsWith(needle, at) ? `${at} ${needle}` : [],
        ),
      );
      expect(found).toEqual(new Set(expected));
    });
    fc.assert(property, seeded);
  },
);
