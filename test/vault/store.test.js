import { webcrypto } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decrypt, encrypt } from '../../src/vault/cipher.ts';
import { readKeys, readValues, updateVault } from '../../src/vault/store.ts';
import { newUser } from '../support/cli.js';
import { converse, filesIn, frozen, userWithVault, valuesOf } from './support.js';

const STORE = frozen.files['vault.json'];
const hex = (text) => Buffer.from(text, 'hex');

test('a store made by @botiverse/agent-vault 0.4.0 opens', () => {
  expect(valuesOf(userWithVault())).toEqual(frozen.expected);
});

test.each([
  ['a byte-order mark and CRLF', (text) => `\uFEFF${text}\n`.replaceAll('\n', '\r\n')],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
])('a vault saved again with %s opens', (_, save) => {
  const files = Object.entries(frozen.files).map(([name, text]) => [name, save(text)]);
  expect(valuesOf(userWithVault(Object.fromEntries(files)))).toEqual(frozen.expected);
});

test('a new vault is private, and opens by the documented format alone', async () => {
  const user = newUser();
  await user.setByCli('a', 'välue-0001');
  const files = filesIn(user.vaultDir);
  const mode = (name) => statSync(join(user.vaultDir, name)).mode & 0o777;
  expect(['.', ...Object.keys(files)].map(mode)).toEqual([0o700, 0o600, 0o600]);
  expect(files['vault.key']).toMatch(/^[0-9a-f]{64}$/);
  const { value, createdAt } = JSON.parse(files['vault.json']).secrets.a;
  expect(new Date(createdAt).toISOString()).toBe(createdAt);
  expect(value).toMatch(/^[0-9a-f]{24}:[0-9a-f]{32}:[0-9a-f]+$/);
  const [iv, tag, ciphertext] = value.split(':');
  const { subtle } = webcrypto;
  const key = await subtle.importKey('raw', hex(files['vault.key']), 'AES-GCM', false, ['decrypt']);
  const plain = await subtle.decrypt({ name: 'AES-GCM', iv: hex(iv) }, key, hex(ciphertext + tag));
  expect(Buffer.from(plain).toString()).toBe('välue-0001');
});

test('any text comes back from the cipher, and is never sealed the same way twice', () => {
  const key = hex(frozen.files['vault.key']);
  const property = fc.property(fc.string({ unit: 'binary' }), (value) => {
    expect(decrypt(encrypt(value, key), key)).toBe(value);
    expect(encrypt(value, key)).not.toBe(encrypt(value, key));
  });
  fc.assert(property, { seed: 1 });
});

test('unknown fields and other entries are kept', async () => {
  const before = { version: [2], ...JSON.parse(STORE) };
  before.secrets.accents.tags = { team: 'web' };
  const user = userWithVault({ 'vault.json': JSON.stringify(before) });
  await user.setByCli('accents', 'value-0002');
  Object.assign(before.secrets.accents, {
    value: expect.any(String),
    createdAt: expect.any(String),
  });
  expect(JSON.parse(filesIn(user.vaultDir)['vault.json'])).toEqual(before);
});

test('an edit that fails part-way changes nothing', async () => {
  const { vaultDir } = userWithVault();
  const edit = (vault) => ['good', 'Bad'].forEach((key) => vault.set(key, 'value-0001'));
  await expect(updateVault(vaultDir, edit)).rejects.toMatchObject({ code: 'INVALID_KEY' });
  expect(filesIn(vaultDir)).toEqual(frozen.files);
});

test.each([
  ['an empty store', { 'vault.json': '' }],
  ['half a store', { 'vault.json': STORE.slice(0, 200) }],
  ['a store of zeros', { 'vault.json': '\0'.repeat(64) }],
  ['a store of another shape', { 'vault.json': '{"secrets": []}' }],
  ['an entry with no value', { 'vault.json': '{"secrets": {"a": null}}' }],
  ['an altered value', { 'vault.json': STORE.replace(':8a27', ':8a28') }],
  ['a shortened tag', { 'vault.json': STORE.replace('ea171d08:', ':') }],
  ['no key file', { 'vault.key': undefined }],
  ['half a key', { 'vault.key': 'ab'.repeat(16) }],
  ["another vault's key", { 'vault.key': 'ab'.repeat(32) }],
])('%s is an error, and is never overwritten', async (_, files) => {
  const { vaultDir } = userWithVault(files);
  const before = filesIn(vaultDir);
  const refusal = {
    message: expect.stringMatching(/damaged|missing/),
    hint: expect.stringContaining('backup'),
  };
  const edit = (dir) => updateVault(dir, (vault) => vault.set('a', 'value-0001'));
  for (const use of [readKeys, readValues, edit])
    await expect(Promise.resolve(vaultDir).then(use)).rejects.toMatchObject(refusal);
  expect(filesIn(vaultDir)).toEqual(before);
});

test.each([
  ['an empty store', { 'vault.json': '' }],
  ['no key file', { 'vault.key': undefined }],
  ["another vault's key", { 'vault.key': 'ab'.repeat(32) }],
])('has, list, set and init all refuse %s, and leave it as it is', async (_, files) => {
  const user = userWithVault(files);
  const before = filesIn(user.vaultDir);
  const refusal = expect.stringMatching(/^✗ .*(damaged|missing).*\n {2}.*backup.*\n$/);
  for (const args of [['has', 'a'], ['list'], ['set', 'a', '--stdin']]) {
    const result = await user.cli(args, { input: 'value-0001' });
    expect(result).toMatchObject({ status: 1, stdout: '', stderr: refusal });
  }
  expect(await converse(user, ['init'])).toEqual({ status: 1, screen: refusal });
  expect(filesIn(user.vaultDir)).toEqual(before);
});

test.each([
  ['a folder', (path) => mkdirSync(path)],
  ['a broken link', (path) => symlinkSync('gone.json', path)],
])('a store that is %s is not taken for an empty one', async (_, make) => {
  const user = userWithVault({ 'vault.json': undefined });
  make(join(user.vaultDir, 'vault.json'));
  await expect(user.setByCli('a', 'value-0001')).rejects.toThrow('Cannot read');
  expect(readdirSync(user.vaultDir)).toEqual(['vault.json', 'vault.key']);
});

test('a key file left by a killed first write is used, not replaced', async () => {
  const user = userWithVault({ 'vault.json': undefined });
  await user.setByCli('a', 'value-0001');
  expect(filesIn(user.vaultDir)['vault.key']).toBe(frozen.files['vault.key']);
  expect(valuesOf(user)).toEqual({ a: 'value-0001' });
});

test('a folder that all users share is not made into a vault', async () => {
  const user = newUser();
  user.write('someone-elses', '');
  chmodSync(user.project, 0o1777);
  await expect(updateVault(user.project, () => {})).rejects.toThrow('shared with other users');
  expect(statSync(user.project).mode & 0o7777).toBe(0o1777);
});
