import fc from 'fast-check';
import sodium from 'libsodium-wrappers-sumo';
import { afterEach, expect, test, vi } from 'vitest';
import { runsOf } from '../support/fuzz.js';
import { fixture, flipBit, json, lock, PHRASE, unlock, withField } from './support.js';

const MIB = 2 ** 20;
const zeros = (size) => Buffer.alloc(size).toString('base64url');
const vault = await lock('some text');
const failure = (input) =>
  unlock(input).then(
    () => expect.unreachable('it opened'),
    (error) => error,
  );

afterEach(() => vi.restoreAllMocks());

test.each(fixture('envelopes.json'))(
  'an envelope of qev-cli opens: $name',
  { tags: 'heavy' },
  async (vector) => {
    expect(await unlock(vector.envelope, vector.phrase)).toBe(vector.plaintext);
  },
);

test.each(fixture('envelopes-0.1.0.json'))('an envelope of 0.1.0 opens: $name', async (vector) => {
  expect(await unlock(vector.envelope, vector.phrase)).toBe(vector.plaintext);
});

/** A reader made from the manual alone, which shares no code with ours. */
function openByTheManual(envelope, phrase) {
  const { kdf, wrap, content } = envelope;
  const bytes = (text) => sodium.from_base64(text, sodium.base64_variants.URLSAFE_NO_PADDING);
  const names = [envelope, kdf, wrap, content].flatMap(Object.keys);
  const bound = names.filter((name) => name !== 'wrapped_key' && name !== 'ciphertext');
  const data = JSON.stringify(envelope, bound.sort());
  const open = (sealed, nonce, key) =>
    sodium.crypto_aead_xchacha20poly1305_ietf_decrypt(null, bytes(sealed), data, bytes(nonce), key);
  const cost = [kdf.opslimit, kdf.memlimit, sodium.crypto_pwhash_ALG_ARGON2ID13];
  const phraseKey = sodium.crypto_pwhash(32, phrase, bytes(kdf.salt), ...cost);
  const key = open(wrap.wrapped_key, wrap.nonce, phraseKey);
  return sodium.to_string(open(content.ciphertext, content.nonce, key));
}

test("a reader of QEV's envelopes opens ours", () => {
  const [theirs] = fixture('envelopes.json');
  expect(openByTheManual(theirs.envelope, theirs.phrase)).toBe(theirs.plaintext);
  expect(openByTheManual(vault, PHRASE)).toBe('some text');
  const shape = (envelope) => json(envelope).replace(/: [^{\n]+/g, '');
  expect(shape(vault)).toBe(shape(theirs.envelope));
});

test.each([
  ['a byte-order mark and CRLF', `\uFEFF${json(vault).replaceAll('\n', '\r\n')}`],
  ['folded lines', JSON.stringify(vault).replace(/.{60}/g, '$&\r\n')],
  ['no-break spaces', json(vault).replaceAll('  ', '\u00a0\u00a0')],
  ['a padded salt', withField(vault, 'kdf.salt', (salt) => `${salt}==`)],
  ['a padded ciphertext', withField(vault, 'content.ciphertext', (text) => `${text}==`)],
  ['its keys in another order', Object.fromEntries(Object.entries(vault).reverse())],
])('an envelope opens with %s', async (_, input) => {
  expect(await unlock(input)).toBe('some text');
});

test('a change to any one bit of its bytes is noticed', async () => {
  const fields = [
    'kdf.salt',
    'wrap.nonce',
    'wrap.wrapped_key',
    'content.nonce',
    'content.ciphertext',
  ];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...fields), fc.nat(383), async (field, bit) => {
      const { code } = await failure(withField(vault, field, (text) => flipBit(text, bit)));
      expect(code).toBe(field === 'content.ciphertext' ? 'DAMAGED_CONTENT' : 'WRONG_PHRASE');
    }),
    { seed: 1, numRuns: 40 },
  );
});

test.each([
  ['version', '9'],
  ['created_at', '2020-01-01T00:00:00.000Z'],
  ['mode', 'share'],
  ['kdf.opslimit', 10],
  ['kdf.memlimit', 256 * MIB],
])('a change of %s is noticed', async (field, value) => {
  expect(await failure(withField(vault, field, value))).toMatchObject({ code: 'WRONG_PHRASE' });
});

test('a ciphertext of 1 MiB is within the limit', async () => {
  const { code } = await failure(withField(vault, 'content.ciphertext', zeros(MIB)));
  expect(code).toBe('DAMAGED_CONTENT');
});

test.each([
  ['version', undefined, 'is missing'],
  ['created_at', 5, 'must be a string'],
  ['mode', 'Value-0001', 'must be "self" or "share"'],
  ['kdf', null, 'must be an object'],
  ['wrap', undefined, 'is missing'],
  ['kdf.algorithm', 'Value-0001', 'must be "argon2id"'],
  ['kdf.opslimit', 0, 'is out of range (1 to 10)'],
  ['kdf.opslimit', 11, 'is out of range (1 to 10)'],
  ['kdf.opslimit', 1.5, 'must be a whole number'],
  ['kdf.opslimit', '1', 'must be a number'],
  ['kdf.memlimit', 8 * MIB - 1, 'is out of range (8 to 256 MiB, in bytes)'],
  ['kdf.memlimit', 256 * MIB + 1, 'is out of range (8 to 256 MiB, in bytes)'],
  ['kdf.salt', zeros(15), 'must be 16 bytes'],
  ['kdf.salt', `${zeros(16).slice(0, -1)}B`, 'is not base64url'],
  ['wrap.algorithm', 'AES', 'must be "XChaCha20-Poly1305"'],
  ['wrap.nonce', `!${zeros(24)}`, 'is not base64url'],
  ['wrap.wrapped_key', zeros(49), 'must be 48 bytes'],
  ['content.nonce', '', 'must be 24 bytes'],
  ['content.ciphertext', zeros(16), 'must be 17 bytes to 1 MiB'],
  ['content.ciphertext', () => zeros(MIB + 1), 'must be 17 bytes to 1 MiB'],
])('a bad %s is named before any key is derived (%#)', async (field, value, problem) => {
  const derive = vi.spyOn(sodium, 'crypto_pwhash');
  expect(await failure(json(withField(vault, field, value)))).toMatchObject({
    code: 'BAD_FIELD',
    message: `Malformed envelope: ${field} ${problem}`,
  });
  expect(derive).not.toHaveBeenCalled();
});

test('whatever is no envelope is refused with a code', async () => {
  const fields = fc.constantFrom('kdf', 'wrap', 'content', 'kdf.salt', 'kdf.memlimit', 'schema');
  const broken = fc.tuple(fields, fc.jsonValue()).map((change) => withField(vault, ...change));
  const cut = fc.nat(json(vault).length - 2).map((length) => json(vault).slice(0, length));
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.anything(), broken, cut), async (input) => {
      expect((await failure(input)).code).toMatch(/^(?:NOT_JSON|UNSUPPORTED_SCHEMA|BAD_FIELD)$/);
    }),
    { seed: 1, numRuns: runsOf(300) },
  );
});
