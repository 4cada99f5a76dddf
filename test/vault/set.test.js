import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkKey } from '../../src/vault/keys.ts';
import { readVault } from '../../src/vault/store.ts';
import { newUser } from '../support/cli.js';
import { converse, frozen, userWithVault, valuesOf } from './support.js';

const ASKED = 'Enter value for';

test.each([[[]], [['--stdin']]])('a typed value is masked, with flags %j', async (flags) => {
  const user = newUser();
  const { screen } = await converse(user, ['set', 'a', ...flags], [ASKED, 'pässwörd例x\x7f\r']);
  expect(screen).toBe(
    `Enter value for "a": ${'•'.repeat(10)}\b \b\n` +
      '✓ Initialized vault at ~/.agent-vault/\n✓ Saved "a"\n',
  );
  expect(valuesOf(user)).toEqual({ a: 'pässwörd例' });
});

test('a paste of several lines is saved whole', async () => {
  const user = newUser();
  const lines = Array.from({ length: 100 }, (_, i) => `line ${i} `.padEnd(64, 'x'));
  const { screen } = await converse(user, ['set', 'a'], [ASKED, `${lines.join('\r')}\r`]);
  expect(valuesOf(user)).toEqual({ a: lines.join('\n') });
  expect(screen).not.toContain('xx');
});

test.each(['\r', 'half\x03'])('typing %j saves nothing', async (keys) => {
  const user = newUser();
  expect((await converse(user, ['set', 'a'], [ASKED, keys])).status).toBe(1);
  expect(existsSync(user.vaultDir)).toBe(false);
});

test('a secret is overwritten only after a yes, and keeps its description', async () => {
  const user = userWithVault();
  const { screen } = await converse(user, ['set', 'example-key'], ['Overwrite? [y/N]', '\r']);
  expect(screen).toContain('already exists (18 chars, set 2026-12-21T03:18:48.211Z)');
  expect(valuesOf(user)).toEqual(frozen.expected);
  await converse(user, ['set', 'example-key'], ['[y/N]', 'y\r'], [ASKED, 'value-0002\r']);
  const secret = readVault(user.vaultDir).get('example-key');
  expect(secret).toMatchObject({ value: 'value-0002', desc: 'An example' });
});

test.each([
  ['white space around it', ' \nvälue 0001\r\n'],
  ['a byte-order mark', '\uFEFFvälue 0001\n'],
  ['UTF-16', Buffer.from('\uFEFFvälue 0001\r\n', 'utf16le')],
])('--stdin takes a value with %s', async (_, input) => {
  const user = newUser();
  const result = await user.cli(['set', 'a', '--stdin', '--desc', 'Mine'], { input });
  expect(result).toMatchObject({ status: 0, stdout: '✓ Saved "a"\n' });
  expect(readVault(user.vaultDir).get('a')).toMatchObject({ value: 'välue 0001', desc: 'Mine' });
});

test.each([
  ['No input', ' \n'],
  ['not UTF-8', Buffer.from([1, 0, 0, 2, 3])],
  ['not UTF-8', Buffer.from([0x61, 0xe9, 0xff])],
  ['limit of 1 MiB', 'x'.repeat(2 ** 20 + 1)],
])('--stdin refuses with "%s", and the old value stays', async (reason, input) => {
  const user = userWithVault();
  const result = await user.cli(['set', 'accents', '--stdin'], { input });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
  expect(valuesOf(user)).toEqual(frozen.expected);
});

test('--from-env warns when it overwrites', async () => {
  const user = userWithVault();
  const env = { TOKEN: 'value-0002' };
  expect(await user.cli(['set', 'example-key', '--from-env', 'TOKEN'], { env })).toMatchObject({
    stdout: '✓ Saved "example-key" (from $TOKEN)\n',
    stderr: '⚠ Overwriting "example-key" (was 18 chars)\n',
  });
  expect(valuesOf(user)['example-key']).toBe('value-0002');
});

test.each([
  ['NO_SUCH', 'Environment variable $NO_SUCH'],
  ['constructor', 'That environment variable'],
  ['value_0001', 'That environment variable'],
  ['UPPER_VALUE', 'That environment variable'],
])('--from-env %s is repeated only if it cannot be a value', async (name, subject) => {
  const env = { TOKEN: 'UPPER_VALUE' };
  const { status, stderr } = await newUser().cli(['set', 'a', '--from-env', name], { env });
  expect([status, stderr.split('\n')[0]]).toEqual([1, `✗ ${subject} is not set or empty`]);
});

test.each([
  ['1234567', 'under 8 characters'],
  ['value-0001 ', 'white space'],
])('the value %j is saved as it is, with a warning', async (value, warning) => {
  const user = newUser({ TOKEN: value });
  expect((await user.cli(['set', 'a', '--from-env', 'TOKEN'])).stderr).toContain(warning);
  expect(valuesOf(user)).toEqual({ a: value });
});

test.each(['A', 'a_b', 'a-', '', '../a', 'a\n'])('%j is not a key', (key) => {
  expect(() => checkKey(key)).toThrow('Invalid key');
});

test.each(['', '../a'])('set refuses %j as a key', async (key) => {
  const result = await newUser().cli(['set', key, '--stdin'], { input: 'value-0001' });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('Invalid key') });
});
