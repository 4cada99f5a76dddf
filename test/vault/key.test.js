import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { generatePassphrase, weaknessOf } from '../../src/plugins/envelope/phrase.ts';
import { decryptVaultV2 } from '../../src/plugins/envelope/index.ts';
import { fromKeychain, removeFromKeychain, toKeychain } from '../../src/vault/key/keychain.ts';
import { findKey } from '../../src/vault/key/place.ts';
import { binPath, newUser, root, scratch } from '../support/cli.js';
import { hasKeyring, startKeyring } from './keyring.js';
import { converse, filesIn, frozen, userWithVault } from './support.js';

const HEX = frozen.files['vault.key'];
const VALUE = frozen.expected.accents;
/** Version 1 of each record, for the frozen store's key. They must open in every later release. */
const moved = JSON.parse(readFileSync(join(root, 'test/fixtures/moved-key-1.json')));
const OLD_PHRASE = ['Phrase: ', `${moved.phrase}\r`];
const NEW_PHRASE = [OLD_PHRASE, ['(confirm): ', `${moved.phrase}\r`]];

const move = (user, to, ...answers) => converse(user, ['key', 'move', '--to', to], ...answers);
const underPhrase = (files) =>
  userWithVault({ 'vault.key': undefined, ...moved.underPhrase, ...files });
const read = (user, options) => user.cli(['read', '--raw', user.write('a.txt', VALUE)], options);
const HIDDEN = { status: 0, stdout: '<agent-vault:accents>' };

describe('under a phrase', () => {
  test('keys are listed with no phrase, and values need a person', async () => {
    const user = underPhrase();
    expect(await user.cli(['has', 'accents'])).toMatchObject({ status: 0, stdout: 'true\n' });
    expect((await user.cli(['list'])).stdout).toContain('accents\n');
    const stderr = expect.stringMatching(/under a phrase.*\n.*key move --to keychain/);
    expect(await read(user)).toMatchObject({ status: 1, stdout: '', stderr });
    expect(await user.cli(['set', 'a', '--stdin'], { input: 'x' })).toMatchObject({ stderr });
    const { screen } = await converse(user, ['read', '--raw', 'a.txt'], OLD_PHRASE);
    expect(screen).toContain(HIDDEN.stdout);
  });

  test('a run asks once, and its command cannot ask at all', async () => {
    const user = underPhrase();
    user.env.COPY = VALUE;
    const script = `echo "$COPY"; node ${binPath()} read ${user.write('a.txt', VALUE)}`;
    const { screen } = await converse(user, ['run', '--', 'sh', '-c', script], OLD_PHRASE);
    expect(screen).toMatch(/__agent-vault.accents__\n✗ .*only a person/);
    expect(screen.match(/Phrase: /g)).toHaveLength(1);
  });

  test('a weak phrase is refused, and the key stays in its file', async () => {
    const user = userWithVault();
    const { status, screen } = await move(user, 'phrase', ['Phrase: ', 'hunter2\r']);
    expect([status, screen]).toEqual([1, expect.stringMatching(/too easy.*\n.*gen-phrase/)]);
    expect(await read(user)).toMatchObject(HIDDEN);
    const weak = [
      'aaaaaaaaaaaaaaab',
      'monkey monkey',
      '123456789012',
      'Password1234!',
      'qwertyuiop12',
    ];
    expect(weak.filter((phrase) => !weaknessOf(phrase))).toEqual([]);
    expect([moved.phrase, await generatePassphrase(), 'Zx81kQp0Lm3V'].filter(weaknessOf)).toEqual(
      [],
    );
  });

  test('a wrong, mistyped or cancelled phrase changes nothing', { tags: 'heavy' }, async () => {
    const [locked, plain] = [underPhrase(), userWithVault()];
    const before = filesIn(locked.vaultDir);
    const results = [
      await move(locked, 'file', ['Phrase: ', 'wrong\r']),
      await move(locked, 'file', ['Phrase: ', '\x03']),
      await move(plain, 'phrase', OLD_PHRASE, ['(confirm): ', 'other\r']),
    ];
    expect(results).toEqual(
      [/✗ That phrase .*\n {2}Try again.*backup/, /✗ Cancelled/, /✗ Phrases do not match/].map(
        (text) => ({
          status: 1,
          screen: expect.stringMatching(text),
        }),
      ),
    );
    expect([filesIn(locked.vaultDir), filesIn(plain.vaultDir)]).toEqual([before, frozen.files]);
  });

  test.each([
    ['a later version', '{"version": 2}', /later release/],
    ['half a record', '{"version": 1, "pla', /damaged/],
    ['an unknown place', '{"version": 1, "place": "moon", "check": ""}', /damaged/],
  ])('%s is an error, and no new key is made', async (_, record, message) => {
    const user = underPhrase({ 'vault.key.json': record, 'vault.json': undefined });
    await expect(user.setByCli('a', 'value-0001')).rejects.toThrow(message);
    expect(readdirSync(user.vaultDir)).not.toContain('vault.key');
  });
});

test('only a person outside a run moves the key', async () => {
  const user = userWithVault();
  expect((await user.cli(['key', 'move', '--to', 'file'])).stderr).toContain('(TTY)');
  user.env.AGENT_VAULT_RUN = 'abc';
  expect((await move(user, 'file')).screen).toContain('inside a run');
});

describe.skipIf(!hasKeyring)('with gnome-keyring', () => {
  test(
    'the key goes from each place to each other, and a crash at any step leaves it findable',
    { tags: 'heavy' },
    async () => {
      const user = userWithVault();
      const { items } = await startKeyring(user);
      const SNAPSHOTS = join(user.tmp, 'snapshots');
      const NODE_OPTIONS = `--require ${join(root, 'test/vault/snapshots.cjs')}`;
      const watched = {
        terminal: (args) => user.terminal(args, { env: { SNAPSHOTS, NODE_OPTIONS } }),
      };
      const FILES = {
        file: ['vault.key'],
        keychain: ['vault.key.json'],
        phrase: ['vault.key.envelope', 'vault.key.json'],
      };
      let from = 'file';
      for (const to of ['keychain', 'phrase', 'file', 'phrase', 'keychain', 'file']) {
        const answers = from === 'phrase' ? [OLD_PHRASE] : to === 'phrase' ? NEW_PHRASE : [];
        const { status, screen } = await move(watched, to, ...answers);
        expect([status, screen]).toEqual([0, expect.not.stringContaining(HEX)]);
        const files = filesIn(user.vaultDir);
        expect(Object.keys(files)).toEqual(['vault.json', ...FILES[to]]);
        for (const name of FILES[to])
          expect(statSync(join(user.vaultDir, name)).mode & 0o77).toBe(0);
        expect(JSON.stringify(files).includes(HEX)).toBe(to === 'file');
        expect(items().includes(HEX)).toBe(to === 'keychain');
        if (to !== 'phrase') expect(await read(user)).toMatchObject(HIDDEN);
        from = to;
      }
      expect(filesIn(user.vaultDir)).toEqual(frozen.files);

      const snapshots = readFileSync(SNAPSHOTS, 'utf8').trim().split('\n').map(JSON.parse);
      const envelopes = new Set();
      for (const { files, items: held, argv } of snapshots) {
        const dir = scratch();
        for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);
        const found = findKey(dir);
        if (found.place === 'file') expect(found.key.toString('hex')).toBe(HEX);
        else if (found.place === 'keychain') expect(held).toContain(HEX);
        else envelopes.add(files['vault.key.envelope']);
        expect(files['vault.json']).toBe(frozen.files['vault.json']);
        expect(argv.join()).not.toContain(HEX);
      }
      expect(snapshots.some(({ files }) => files['vault.key'] && files['vault.key.json'])).toBe(
        true,
      );
      expect(envelopes.size).toBe(2);
      for (const vault of envelopes)
        expect(await decryptVaultV2({ vault, password: moved.phrase })).toBe(HEX);
    },
  );

  test(
    'the frozen record opens, and a wrong, lost or unreachable item is an error',
    { tags: 'heavy' },
    async () => {
      const user = userWithVault({ 'vault.key': undefined, ...moved.inKeychain });
      const { tool, daemon } = await startKeyring(user);
      const { account } = JSON.parse(moved.inKeychain['vault.key.json']);
      const put = (hex) =>
        tool(['store', '--label=x', 'service', 'agent-vault', 'account', account], hex);
      expect((await read(user)).stderr).toMatch(/^✗ Cannot get .* no such item/);
      put('ab'.repeat(32));
      await expect(user.setByCli('a', 'value-0001')).rejects.toThrow("not this vault's key");
      put(HEX);
      await user.setByCli('a', 'value-0001');
      const planted = user.write('bin/secret-tool', '#!/bin/sh\nexit 9', { mode: 0o755 });
      const PATH = `${join(planted, '..')}:${user.env.PATH}`;
      expect(await read(user, { env: { PATH } })).toMatchObject(HIDDEN);

      daemon.child.kill();
      await daemon.done;
      expect(await read(user)).toMatchObject({ status: 1, stdout: '' });
      expect((await user.cli(['has', 'a'])).status).toBe(0);
      const other = userWithVault();
      other.env.DBUS_SESSION_BUS_ADDRESS = user.env.DBUS_SESSION_BUS_ADDRESS;
      expect((await move(other, 'keychain')).screen).toMatch(
        /✗ Cannot put .*\n.*keyring is unlocked/,
      );
      expect(filesIn(other.vaultDir)).toEqual(frozen.files);
    },
  );

  test(
    "a copy of the folder does not take the original's item with it",
    { tags: 'heavy' },
    async () => {
      const [user, copy] = [newUser(), newUser()];
      await startKeyring(user);
      await move(user, 'keychain');
      await user.setByCli('accents', VALUE);
      copy.env.DBUS_SESSION_BUS_ADDRESS = user.env.DBUS_SESSION_BUS_ADDRESS;
      cpSync(user.vaultDir, copy.vaultDir, { recursive: true });
      expect((await move(copy, 'file')).screen).toContain('in another folder, and stays');
      expect(await read(copy)).toMatchObject(HIDDEN);
      rmSync(copy.vaultDir, { recursive: true });
      expect(await read(user)).toMatchObject(HIDDEN);
    },
  );
});

test("macOS's program is given the key on stdin alone", () => {
  const spawnSync = vi.spyOn(process.getBuiltinModule('node:child_process'), 'spawnSync');
  spawnSync.mockReturnValue({ status: 0, stdout: '', stderr: '' });
  vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
  onTestFinished(() => void vi.restoreAllMocks());
  for (const step of [toKeychain, fromKeychain, removeFromKeychain]) step('a1', HEX);
  expect(
    spawnSync.mock.calls.map(([program, args, { input }]) => [[program, ...args].join(' '), input]),
  ).toEqual([
    ['/usr/bin/security -i', `add-generic-password -U -s agent-vault -a a1 -w ${HEX}\n`],
    ['/usr/bin/security find-generic-password -s agent-vault -a a1 -w', ''],
    ['/usr/bin/security delete-generic-password -s agent-vault -a a1', ''],
  ]);
});
