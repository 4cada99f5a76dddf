import fc from 'fast-check';
import sodium from 'libsodium-wrappers-sumo';
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as library from '../../src/index.ts';
import { root, start } from '../support/cli.js';
import { CHEAPEST, fixture, flipBit, json, lock, PHRASE, unlock, withField } from './support.js';

const { decryptVaultV2, encryptVaultV2, generatePassphrase, rewrapVaultV2, runSelfTest } = library;
const DECRYPT = 'crypto_aead_xchacha20poly1305_ietf_decrypt';
const ENCRYPT = 'crypto_aead_xchacha20poly1305_ietf_encrypt';
const seeded = { seed: 1, numRuns: 25 };

await sodium.ready;
afterEach(() => vi.restoreAllMocks());

test('any text comes back exactly, under any phrase', async () => {
  const text = fc.string({ unit: 'binary', minLength: 1 });
  await fc.assert(
    fc.asyncProperty(text, text, async (plaintext, phrase) => {
      expect(await unlock(json(await lock(plaintext, phrase)), phrase)).toBe(plaintext);
    }),
    { ...seeded, examples: [['\uFEFFa\r\n\0', ' ']] },
  );
});

test('a phrase is neither trimmed nor normalised', async () => {
  const vault = await lock('text', 'caf\u00e9 ');
  for (const phrase of ['caf\u00e9', 'cafe\u0301 ']) {
    await expect(unlock(vault, phrase)).rejects.toMatchObject({ code: 'WRONG_PHRASE' });
  }
});

test('the defaults are the strong preset and self mode', async () => {
  expect(await encryptVaultV2({ plaintext: 'text', password: PHRASE })).toMatchObject({
    mode: 'self',
    kdf: { opslimit: 4, memlimit: 96 * 2 ** 20 },
  });
});

test('no salt, nonce or key serves twice', async () => {
  const encrypt = sodium[ENCRYPT];
  const keys = [];
  vi.spyOn(sodium, ENCRYPT).mockImplementation((...args) => {
    keys.push(sodium.to_hex(args.at(-1)));
    return encrypt(...args);
  });
  const both = [await lock('text'), await lock('text')];
  const random = both.flatMap(({ kdf, wrap, content }) => [kdf.salt, wrap.nonce, content.nonce]);
  expect(new Set([...random, ...keys]).size).toBe(10);
});

test("bytes of UTF-8 lock as text does, up to 256 KiB, and stay the caller's", async () => {
  const text = 'é'.repeat(128 * 1024);
  const bytes = new TextEncoder().encode(text);
  expect(await unlock(await lock(bytes))).toBe(text);
  expect(Buffer.from(bytes).toString()).toBe(text);
});

test.each([
  ['EMPTY_TEXT', { plaintext: '' }],
  ['TOO_LARGE', { plaintext: `${'é'.repeat(128 * 1024)}x` }],
  ['NOT_TEXT', { plaintext: Buffer.from([0xc3, 0x28]) }],
  ['NOT_TEXT', { plaintext: 'half of \ud83d' }],
  ['INVALID_ARGUMENT', { plaintext: 5 }],
  ['INVALID_ARGUMENT', { password: '' }],
  ['INVALID_ARGUMENT', { mode: 'other' }],
  ...[0, 11, 1.5, '4', NaN].map((opslimit) => ['INVALID_ARGUMENT', { opslimit }]),
  ...[96, 256 * 2 ** 20 + 1].map((memlimit) => ['INVALID_ARGUMENT', { memlimit }]),
])('what would not open is not locked: %s (%#)', async (code, change) => {
  const derive = vi.spyOn(sodium, 'crypto_pwhash');
  const options = { plaintext: 'text', password: PHRASE, ...CHEAPEST, ...change };
  await expect(encryptVaultV2(options)).rejects.toMatchObject({ code });
  expect(derive).not.toHaveBeenCalled();
});

test('a call with no options rejects with a code', async () => {
  for (const call of [encryptVaultV2, decryptVaultV2, rewrapVaultV2]) {
    await expect(call()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
});

describe('rewrapping', () => {
  const rewrap = (vault, oldPassword = PHRASE, newPassword = 'new') =>
    rewrapVaultV2({ vault, oldPassword, newPassword });

  test('changes only the wrapped key, in a copy', async () => {
    const [{ envelope, phrase, plaintext }] = fixture('envelopes.json');
    const vault = { ...withField(envelope, 'kdf.note', 'kept'), label: 'kept' };
    const before = json(vault);
    const after = await rewrap(vault, phrase);
    expect(json(vault)).toBe(before);
    expect(json(withField(after, 'wrap.wrapped_key', vault.wrap.wrapped_key))).toBe(before);
    expect(await unlock(after, 'new')).toBe(plaintext);
    await expect(unlock(after, phrase)).rejects.toMatchObject({ code: 'WRONG_PHRASE' });
  });

  test('refuses a wrong phrase, the same phrase and damaged content', async () => {
    const vault = await lock('text');
    const damaged = withField(vault, 'content.ciphertext', flipBit);
    await expect(rewrap(vault, 'wrong')).rejects.toMatchObject({ code: 'WRONG_PHRASE' });
    await expect(rewrap(vault, PHRASE, PHRASE)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    await expect(rewrap(damaged)).rejects.toMatchObject({ code: 'DAMAGED_CONTENT' });
  });
});

test('keys, phrases and text are zeroed after use, and after a failure', async () => {
  const [derive, encrypt, decrypt] = ['crypto_pwhash', ENCRYPT, DECRYPT].map((name) =>
    vi.spyOn(sodium, name),
  );
  const vault = await lock('text');
  await unlock(vault);
  await rewrapVaultV2({ vault, oldPassword: PHRASE, newPassword: 'new' });
  await unlock(vault, 'wrong').catch(() => {});
  await unlock(withField(vault, 'content.ciphertext', flipBit)).catch(() => {});
  const used = [
    ...derive.mock.calls.map(([, phrase]) => phrase),
    ...encrypt.mock.calls.flatMap((args) => [args[0], args.at(-1)]),
    ...[...derive.mock.results, ...decrypt.mock.results]
      .filter(({ type }) => type === 'return')
      .map(({ value }) => value),
  ];
  expect(used).toHaveLength(23);
  expect(used.filter((bytes) => bytes.some(Boolean))).toEqual([]);
});

test('generated phrases are four words and two digits, drawn from the whole alphabet', async () => {
  const phrases = await Promise.all(Array.from({ length: 500 }, generatePassphrase));
  for (const phrase of phrases) expect(phrase).toMatch(/^(?:[a-z]+-){4}\d\d$/);
  expect(new Set(phrases).size).toBe(500);
  expect(new Set(phrases.map(([first]) => first)).size).toBeGreaterThan(17);
});

describe('the self-test', () => {
  test('passes', async () => expect(await runSelfTest()).toEqual({ ok: true }));

  const decrypt = sodium[DECRYPT];
  const unchecked = (...args) => {
    try {
      return decrypt(...args);
    } catch {
      return new Uint8Array(32);
    }
  };
  test.each([
    ['encrypt', ENCRYPT, () => decrypt()],
    ['decrypt', DECRYPT, () => new Uint8Array(32)],
    ['tamper', DECRYPT, unchecked],
    ['wrong-phrase', 'crypto_pwhash', () => new Uint8Array(32)],
  ])('fails when the %s step is broken', async (step, name, broken) => {
    vi.spyOn(sodium, name).mockImplementation(broken);
    await expect(runSelfTest()).rejects.toMatchObject({
      code: 'SELF_TEST_FAILED',
      message: expect.stringContaining(`"${step}"`),
    });
  });
});

test.each([
  ['agent-vault', ' startRun'],
  ['agent-vault/envelope', ''],
])(
  '%s exports only its public functions, and loads nothing of Docker, the proxy, oclif or the network',
  async (name, more) => {
    // The build copies some packages into our own files, so it is their text that tells.
    const logSources = `import { writeSync } from 'node:fs';
      export async function load(url, context, next) {
        const loaded = await next(url, context);
        writeSync(1, url + ' ' + /oclif\\/core\\/|docker|mitm|node:(net|http|tls|dns)/i.test(loaded.source ?? url) + '\\n');
        return loaded;
      }`;
    const program = `import { register } from 'node:module';
      register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(logSources)}`)});
      console.error(Object.keys(await import('${name}')).join(' '));
      console.log('control');
      await import('@oclif/core');`;
    const args = ['--no-deprecation', '--input-type=module', '--eval', program];
    const { stdout, stderr } = await start(process.execPath, args, { cwd: root }).done;
    expect(stderr).toBe(
      `decryptVaultV2 encryptVaultV2 generatePassphrase rewrapVaultV2 runSelfTest${more}\n`,
    );
    const [library, control] = stdout.split('control\n');
    expect(library).toMatch(/^((node:\w+|file:.*\/dist\/.*) false\n)+$/);
    expect(control).toContain(' true\n');
  },
);
