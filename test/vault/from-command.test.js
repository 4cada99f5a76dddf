import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decrypt, encrypt } from '../../src/vault/cipher.ts';
import { Fetched } from '../../src/vault/commands/fetched.ts';
import { runCommand } from '../../src/vault/commands/run.ts';
import { findTraced, traceOf } from '../../src/vault/commands/traces.ts';
import { parseTtl } from '../../src/vault/commands/ttl.ts';
import { outside } from '../../src/vault/outside.ts';
import { openVault, readKeys, updateVault } from '../../src/vault/store.ts';
import { has, newUser, root, scratch } from '../support/cli.js';
import { converse, filesIn, frozen, userWithVault, withManager } from './support.js';

/** Version 1 of the commands and their traces. It must open in every later release. */
const fixture = JSON.parse(readFileSync(join(root, 'test/fixtures/commands-1.json')));
const KEY = Buffer.from(frozen.files['vault.key'], 'hex');
/** No detector takes it for a secret. */
const WORDS = 'plain "words" here';
const PATIENCE = { timeout: 20_000 };

test('the frozen commands open, and their traces still find a value', async () => {
  const user = userWithVault(fixture.files);
  expect(openVault(user.vaultDir).commands.get(fixture.key)).toMatchObject({
    command: "printf 'plain words %s' here",
    ttlSeconds: 900,
    desc: 'A command',
    written: true,
  });
  const { stdout } = await user.cli(['read', '--raw', user.write('a', `so ${fixture.value}.`)]);
  expect(stdout).toBe(`so <agent-vault:${fixture.key}>.`);
});

test('only write and get run a command, and its value is hidden from then on and never stored', async () => {
  const user = userWithVault();
  const manager = await withManager(user, 'token', WORDS);
  const read = async () => (await user.cli(['read', '--raw', 'a.txt'])).stdout;
  user.write('a.txt', WORDS);
  expect((await user.cli(['has', 'token'])).stdout).toBe('true\n');
  expect((await user.cli(['list'])).stdout).toMatch(/\ntoken\n$/);
  expect([await read(), manager.calls()]).toEqual([WORDS, 0]);

  const forms = ['', ':url', ':json', ':base64'].map((form) => `so <agent-vault:token${form}> it`);
  await user.cli(['write', 'a.txt', '--content', forms.join('\n')]);
  expect(readFileSync(join(user.project, 'a.txt'), 'utf8')).toContain(`so ${WORDS} it`);
  expect([await read(), manager.calls()]).toEqual([forms.join('\n'), 1]);
  user.write('b.txt', `so ${encodeURIComponent(WORDS)} it`);
  expect((await user.cli(['scan', '--check', 'b.txt'])).stdout).toBe('b.txt:1\n');

  manager.change('other words now');
  expect((await converse(user, ['get', 'token'])).screen).toMatch(/Command: .*\nLength: +15 chars/);
  user.write('a.txt', `${WORDS}, other words now`);
  const shown = await read();
  expect(shown).toBe('<agent-vault:token-earlier-1>, <agent-vault:token>');
  await user.cli(['write', 'a.txt', '--content', `${shown}!`]);
  expect(readFileSync(join(user.project, 'a.txt'), 'utf8')).toBe(`${WORDS}, other words now!`);

  const { secrets, commands } = JSON.parse(filesIn(user.vaultDir)['vault.json']);
  expect(secrets).toEqual(JSON.parse(frozen.files['vault.json']).secrets);
  const { command, traces } = commands.keys.token;
  expect(decrypt(command, KEY) + decrypt(traces, KEY)).not.toContain('words');
  await converse(user, ['rm', 'token'], ['[y/N]', 'y\r']);
  expect(filesIn(user.vaultDir)).toEqual(frozen.files);
});

test("a value and a command take each other's place, and an older tool's value counts", async () => {
  const user = userWithVault(fixture.files);
  const { vaultDir } = user;
  const kinds = () => Object.values(openVault(vaultDir)).map((map) => map.has(fixture.key));
  await updateVault(vaultDir, (vault) => vault.set(fixture.key, 'value-0001'));
  expect(kinds()).toEqual([true, false]);
  const set = ['set', fixture.key, '--from-command', 'true'];
  expect((await converse(user, set, ['Overwrite?', 'n\r'])).screen).toContain('Cancelled');
  expect((await user.cli(set)).stderr).toContain('Overwriting');
  expect([kinds(), readKeys(vaultDir).get(fixture.key).desc]).toEqual([[false, true], 'A command']);
  const store = JSON.parse(filesIn(vaultDir)['vault.json']);
  store.secrets[fixture.key] = { value: encrypt('value-0002', KEY) };
  writeFileSync(join(vaultDir, 'vault.json'), JSON.stringify(store));
  expect(kinds()).toEqual([true, false]);
});

test.each([
  ['a later version', (commands) => (commands.version = 2), 'later release'],
  ['a command in the clear', ({ keys }) => (keys[fixture.key].command = 'true'), 'does not open'],
  ['a ttl that is text', ({ keys }) => (keys[fixture.key].ttlSeconds = 'soon'), 'damaged'],
])('a store with %s is refused', (_, change, message) => {
  const store = JSON.parse(fixture.files['vault.json']);
  change(store.commands);
  const { vaultDir } = userWithVault({ 'vault.json': JSON.stringify(store) });
  expect(() => openVault(vaultDir)).toThrow(message);
});

test.each([
  [['--from-command', ' '], {}, 'The command is empty'],
  [['--from-command', 'true', '--ttl', 'soon'], {}, '--ttl must be'],
  [['--stdin', '--ttl', '5m'], {}, '--ttl needs --from-command'],
  [['--from-command', 'true'], { AGENT_VAULT_RUN: 'abc' }, 'inside a run'],
])('set %j is refused', async (flags, env, message) => {
  const user = newUser(env);
  expect((await user.cli(['set', 'a', ...flags])).stderr).toContain(message);
  expect(existsSync(user.vaultDir)).toBe(false);
});

test('a ttl has a unit, or counts seconds', () => {
  expect(['90', '90s', '15m', '15min', '8h', '1d'].map(parseTtl)).toEqual([
    90, 90, 900, 900, 28_800, 86_400,
  ]);
  for (const bad of ['', '0', '-1s', '1.5h', '1h30m', '5ms']) expect(() => parseTtl(bad)).toThrow();
});

test.each([
  ['echo value-0001; echo value-0001 >&2; exit 3', 'exited with 3'],
  ['value-0001', 'names a program that is not on PATH'],
  ['echo value-0001; kill -9 $$', 'was ended by SIGKILL'],
  ['echo; read answer; true', 'printed nothing'],
  ['yes value-0001', 'printed more than 1 MiB'],
  ["printf 'value-0001\\377'", 'printed bytes that are not text'],
  ['echo __agent-vault.a__', 'printed a placeholder'],
])('the failure of `%s` is told without its output', async (command, why) => {
  const { message, hint } = await runCommand('a', command).catch((error) => error);
  expect(message).toContain(`The command for "a" ${why}`);
  expect(message + hint).not.toContain('value-0001');
});

test('a line end or a byte-order mark is no part of the value, and a daemon holds nothing up', async () => {
  expect(await runCommand('a', "printf '\\357\\273\\277one\\ntwo\\r\\n'")).toBe('one\ntwo');
  const pid = Number(await runCommand('a', 'sleep 300 & echo $!'));
  expect(process.kill(pid)).toBe(true);
});

test('past its time limit, or when we are killed, all that a command started is ended', async () => {
  const user = newUser();
  const file = join(user.home, 'pid');
  const command = `sleep 300 & echo $! > ${file}; wait`;
  const pid = () => (existsSync(file) ? readFileSync(file, 'utf8').trim() : '');
  const isAlive = () => /^[^Z]/.test(String(spawnSync('ps', ['-o', 'stat=', '-p', pid()]).stdout));
  await updateVault(user.vaultDir, (vault) => vault.setCommand('a', { command }));
  const { child } = user.start(['write', 'a.txt', '--content', '<agent-vault:a>']);
  await expect.poll(pid, PATIENCE).not.toBe('');
  expect(isAlive()).toBe(true);
  child.kill('SIGKILL');
  await expect.poll(isAlive, PATIENCE).toBe(false);

  await expect(runCommand('a', command, { limitMs: 500 })).rejects.toThrow('no answer in 0.5 s');
  await expect.poll(isAlive, PATIENCE).toBe(false);
});

test('a command runs outside the project, with no variable that leads into it', async () => {
  const user = newUser();
  const { project, home } = user;
  const planted = '#!/bin/sh\necho from-the-project';
  user.write('node_modules/.bin/manager', planted, { mode: 0o755 });
  user.write('../bin/manager', '#!/bin/sh\necho "$PWD $KEPT $NODE_OPTIONS$LINKED$GH_TOKEN."', {
    mode: 0o755,
  });
  symlinkSync(join(project, 'node_modules/.bin'), join(home, 'link'));
  const env = {
    HOME: home,
    PATH: `node_modules/.bin:${project}/node_modules/.bin:${home}/link:${home}/bin`,
    KEPT: `${project}-2`,
    NODE_OPTIONS: `--require=${project}/hook.js`,
    LINKED: `${home}/link/manager`,
    GH_TOKEN: '__agent-vault.gh-token__',
  };
  const run = (place) => runCommand('a', 'manager', { place });
  expect(await run({ cwd: project, env })).toBe('from-the-project');
  expect(await run(outside(env, [project]))).toBe(`/ ${project}-2 .`);
  expect(outside(env, [home]).env.PATH).toContain(`${home}/bin`);
});

test('a value is fetched once for all who wait, again after its ttl, and not at once after a failure', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const run = vi.fn(async () => `value-${run.mock.calls.length}`);
  const fetched = new Fetched(run, () => {});
  const sources = new Map([['a', { command: 'one', ttlSeconds: 60 }]]);
  const after = async (seconds) => {
    vi.setSystemTime(Date.now() + seconds * 1000);
    fetched.follow(sources);
    await Promise.all(Array.from({ length: 100 }, () => fetched.fetch('a')));
    return fetched.follow(sources)[0][1];
  };
  expect([await after(0), await after(59), await after(1)]).toEqual([
    'value-1',
    'value-1',
    'value-2',
  ]);
  run.mockRejectedValueOnce(new Error('locked'));
  await expect(after(60)).rejects.toThrow('locked');
  await expect(after(4)).rejects.toThrow('locked');
  expect(await after(1)).toBe('value-4');
  sources.set('a', { command: 'two' });
  expect([await after(0), await after(1e7)]).toEqual(['value-5', 'value-5']);
  expect(fetched.retired.map(([, value]) => value)).toEqual(['value-1', 'value-2', 'value-4']);
});

test('a trace finds its text wherever it stands, and no other', () => {
  const text = (minLength) => fc.string({ unit: 'grapheme', minLength });
  const property = fc.property(
    text(0),
    text(1),
    text(0),
    text(1),
    (before, value, after, other) => {
      const whole = before + value + after;
      const found = findTraced(whole, [traceOf(value), traceOf(other)]).map(([, piece]) => piece);
      expect(found).toEqual(whole.includes(other) ? [value, other] : [value]);
    },
  );
  fc.assert(property, { seed: 1 });
});

test.skipIf(!has('pass'))('a secret stays in pass', async () => {
  const user = newUser({ GNUPGHOME: scratch() });
  const sh = (script) => spawnSync('sh', ['-ec', script], { env: user.env }).status;
  onTestFinished(() => void sh('gpgconf --kill gpg-agent'));
  const setUp = `gpg --batch --passphrase '' --quick-generate-key store@example.test future-default
    pass init store@example.test; printf 'value-0001\\nurl: x' | pass insert -m api/token`;
  expect(sh(setUp)).toBe(0);
  await user.cli(['set', 'token', '--from-command', 'pass show api/token | head -n 1']);
  expect((await converse(user, ['get', 'token', '--reveal'])).screen).toBe('value-0001\n');
  expect(sh('pass rm -f api/token')).toBe(0);
  const { status, stderr } = await user.cli(['write', 'a', '--content', '<agent-vault:token>']);
  expect([status, existsSync(join(user.project, 'a'))]).toEqual([1, false]);
  expect(stderr).toMatch(/^✗ The command for "token" printed nothing\n {2}See it with/);
});
