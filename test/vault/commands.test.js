import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { binPath, newUser, startOnTerminal } from '../support/cli.js';
import { converse, filesIn, frozen, userWithVault, valuesOf } from './support.js';

test.each([
  [['has', 'accents'], 0, 'true\n'],
  [['has', 'constructor'], 1, 'false\n'],
  [['has', 'accents', 'two-lines'], 0, 'accents: true\ntwo-lines: true\n'],
  [['has', 'b', 'accents', 'b'], 1, 'b: false\naccents: true\nb: false\n'],
  [['has', 'accents', '--json', '__proto__'], 1, '{"accents":true,"__proto__":false}\n'],
  [['list'], 0, 'example-key\ntwo-lines\naccents\n'],
])('%j needs no terminal', async (args, status, stdout) => {
  expect(await userWithVault().cli(args)).toMatchObject({ status, stdout, stderr: '' });
});

test("has suggests the key for a variable's name, and repeats no value", async () => {
  const user = userWithVault();
  const { status, stdout, stderr } = await user.cli(['has', 'TWO_LINES', 'API_KEY', 'Value_0001']);
  expect({ status, answers: stdout.match(/false/g).length }).toEqual({ status: 1, answers: 3 });
  expect(stderr.match(/".*"/g)).toEqual(['"two-lines"', '"api-key"']);
});

test('has takes no key from a pipe', async () => {
  const result = await userWithVault().cli(['has'], { input: 'accents' });
  expect(result).toMatchObject({ status: 1, stdout: '' });
});

test('list --json gives keys and descriptions', async () => {
  expect(JSON.parse((await userWithVault().cli(['list', '--json'])).stdout)).toEqual({
    keys: [{ key: 'example-key', desc: 'An example' }, { key: 'two-lines' }, { key: 'accents' }],
  });
});

test('no vault is an empty one, and looking does not create it', async () => {
  const user = newUser();
  expect(await user.cli(['list'])).toMatchObject({ status: 0, stdout: '' });
  expect(await user.cli(['list', '--json'])).toMatchObject({ stdout: '{"keys":[]}\n' });
  expect(await user.cli(['has', 'a'])).toMatchObject({ status: 1, stdout: 'false\n' });
  expect(existsSync(user.vaultDir)).toBe(false);
});

test.each(['set accents', 'get accents', 'get accents --reveal', 'rm accents', 'init', 'import f'])(
  '"%s" refuses without a terminal',
  async (command) => {
    const user = userWithVault();
    const { status, stdout, stderr } = await user.cli(command.split(' '), { input: 'y\nvalue\n' });
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toContain('requires an interactive terminal (TTY)');
    expect(filesIn(user.vaultDir)).toEqual(frozen.files);
  },
);

test.each(['set a --from-env HOME', 'rm accents', 'import f', 'get accents --reveal'])(
  '"%s" refuses inside a run',
  async (command) => {
    const user = userWithVault();
    const env = { AGENT_VAULT_RUN: 'a-run' };
    const { status, screen } = await user.terminal(command.split(' '), { env }).done;
    expect(status).toBe(1);
    expect(screen).toContain('cannot be used from inside a run');
    expect(filesIn(user.vaultDir)).toEqual(frozen.files);
  },
);

test('get describes a secret without its value', async () => {
  expect((await converse(userWithVault(), ['get', 'example-key'])).screen).toBe(
    'Key:      example-key\nDesc:     An example\n' +
      'Set at:   2026-12-21T03:18:48.211Z\nLength:   18 chars\n',
  );
});

test('get --reveal shows the value on a terminal, and not to a pipe', async () => {
  const user = userWithVault();
  const args = ['get', 'accents', '--reveal'];
  expect((await converse(user, args)).screen).toBe(`${frozen.expected.accents}\n`);
  const piped = ['-c', '"$@" | cat', 'sh', process.execPath, binPath(), ...args];
  const { screen } = await startOnTerminal('sh', piped, { env: user.env }).done;
  expect(screen).toContain('--reveal requires an interactive terminal (TTY)');
  expect(screen).not.toContain(frozen.expected.accents);
});

test.each(['get', 'rm'])('%s names a missing key, but not a value in its place', async (name) => {
  const missing = await converse(userWithVault(), [name, 'constructor']);
  expect(missing.status).toBe(1);
  expect(missing.screen).toContain('✗ Secret "constructor" not found');
  expect((await converse(userWithVault(), [name, 'Value-0001'])).screen).not.toContain('0001');
});

test('rm removes only after a yes', async () => {
  const user = userWithVault();
  const remove = (keys) => converse(user, ['rm', 'accents'], ['Remove "accents"? [y/N]', keys]);
  expect((await remove('\r')).screen).toContain('Cancelled');
  expect(valuesOf(user)).toEqual(frozen.expected);
  expect((await remove('y\r')).screen).toContain('✓ Removed "accents"');
  expect(Object.keys(valuesOf(user))).toEqual(['example-key', 'two-lines']);
});

test('rm removes a key that an older tool wrote and set would refuse', async () => {
  const store = frozen.files['vault.json'].replace('"accents"', '"old--"');
  const user = userWithVault({ 'vault.json': store });
  await converse(user, ['rm', 'old--'], ['[y/N]', 'y\r']);
  expect(Object.keys(valuesOf(user))).toEqual(['example-key', 'two-lines']);
});

test('init creates the vault once', async () => {
  const user = newUser();
  expect((await converse(user, ['init'])).screen).toBe('✓ Initialized vault at ~/.agent-vault/\n');
  const files = filesIn(user.vaultDir);
  expect(JSON.parse(files['vault.json'])).toEqual({ secrets: {} });
  expect((await converse(user, ['init'])).screen).toBe('Vault already exists at ~/.agent-vault/\n');
  expect(filesIn(user.vaultDir)).toEqual(files);
});

test('AGENT_VAULT_DIR moves the vault', async () => {
  const user = newUser();
  const dir = join(user.home, 'else', 'where');
  const { screen } = await user.terminal(['init'], { env: { AGENT_VAULT_DIR: dir } }).done;
  expect(screen).toContain(`Initialized vault at ${dir}/`);
  expect([dir, user.vaultDir].map(existsSync)).toEqual([true, false]);
});
