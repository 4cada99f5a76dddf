import { spawnSync } from 'node:child_process';
import { readdirSync, utimesSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withVaultLock } from '../../src/vault/folder.ts';
import { updateVault } from '../../src/vault/store.ts';
import { binPath, newUser, scratch, start } from '../support/cli.js';
import { runsOf } from '../support/fuzz.js';
import { frozen, userWithVault, valuesOf } from './support.js';

const TIDY = ['vault.json', 'vault.key'];
const FIFTY = Array.from({ length: 50 }, (_, i) => [`key-${i}`, `value-number-${i}`]);
const LARGE = 'x'.repeat(2 ** 20);

/** Starts a `set` and sends it a signal when the vault folder has changed `count` times. */
async function interruptSet(user, signal, count, matching = /./) {
  const { child, done } = user.start(['set', 'large', '--stdin'], { input: LARGE });
  const watcher = watch(user.vaultDir, (_, name) => {
    if (matching.test(name) && --count === 0) child.kill(signal);
  });
  return done.finally(() => watcher.close());
}

async function setAtOnce(pairs) {
  const user = newUser();
  await Promise.all(pairs.map(([key, value]) => user.setByCli(key, value)));
  expect(valuesOf(user)).toEqual(Object.fromEntries(pairs));
  expect(readdirSync(user.vaultDir)).toEqual(TIDY);
}

test('10 sets at once all survive, on a vault that does not exist yet', () =>
  setAtOnce(FIFTY.slice(0, 10)));

test('50 sets at once all survive', { tags: 'heavy' }, () => setAtOnce(FIFTY));

test.each([
  ['an existing vault', {}, frozen.expected],
  ['a first write', { 'vault.json': undefined, 'vault.key': undefined }, {}],
])(
  'kill -9 at each step of %s leaves the old store or the new',
  { tags: 'heavy' },
  async (_, files, old) => {
    const signals = [];
    for (let step = 1; step <= 12; step++) {
      const user = userWithVault(files);
      signals.push((await interruptSet(user, 'SIGKILL', step)).signal);
      const { large = LARGE, ...rest } = valuesOf(user);
      expect([large === LARGE, rest]).toEqual([true, old]);
      await updateVault(user.vaultDir, (vault) => vault.set('next', 'value-0001'));
      expect(readdirSync(user.vaultDir)).toEqual(TIDY);
    }
    expect(signals).toContain('SIGKILL');
  },
);

test("writers that all find a killed one's lock still take turns", async () => {
  const user = userWithVault();
  await interruptSet(user, 'SIGKILL', 1);
  const pairs = FIFTY.slice(0, Math.max(15, runsOf(50)));
  await Promise.all(pairs.map((pair) => updateVault(user.vaultDir, (vault) => vault.set(...pair))));
  expect(valuesOf(user)).toMatchObject({ ...frozen.expected, ...Object.fromEntries(pairs) });
});

test('a stalled writer loses the lock, and learns of it before it writes', async () => {
  const user = userWithVault();
  const stalled = withVaultLock(user.vaultDir, async (checkLock) => {
    checkLock();
    const claim = readdirSync(user.vaultDir).find((name) => name.startsWith('vault.lock'));
    utimesSync(join(user.vaultDir, claim), 1, 1);
    await user.setByCli('a', 'value-0001');
    checkLock();
  });
  await expect(stalled).rejects.toMatchObject({ code: 'VAULT_LOCK_LOST' });
  expect(valuesOf(user).a).toBe('value-0001');
});

test("a write leaves the user's own files in the vault folder alone", async () => {
  const user = userWithVault();
  const own = ['vault.json.20250101', 'vault.json.tmp', 'vault.lock.txt'];
  for (const name of own) writeFileSync(join(user.vaultDir, name), '');
  await user.setByCli('a', 'value-0001');
  expect(readdirSync(user.vaultDir)).toEqual([...TIDY, ...own].sort());
});

test('a write that the system cuts short is an error, and the old store stays', async () => {
  const user = userWithVault();
  const command = [process.execPath, binPath(), 'set', 'large', '--stdin'];
  const args = ['-c', 'ulimit -f 8; exec "$@"', 'sh', ...command];
  const result = await start('sh', args, { env: user.env, input: LARGE }).done;
  expect(result).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('vault.json: file too large'),
  });
  expect(valuesOf(user)).toEqual(frozen.expected);
  expect(readdirSync(user.vaultDir)).toEqual(TIDY);
});

const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/tmp']).status === 0;

test.runIf(canMount)('a full disk is an error, and the old store stays', async () => {
  const disk = scratch();
  const script = `
    mount -t tmpfs -o size=32k none "$DISK"
    echo value-0001 | "$@" set small --stdin
    "$@" set large --stdin || echo refused when nearly full
    cat /dev/zero > "$DISK/filler"
    echo value-0002 | "$@" set small --stdin || echo refused when full
    "$@" list
    ls -A "$AGENT_VAULT_DIR"`;
  const { env } = newUser({ DISK: disk, AGENT_VAULT_DIR: join(disk, 'vault') });
  const args = ['-rm', 'sh', '-c', script, 'sh', process.execPath, binPath()];
  const { stdout, stderr } = await start('unshare', args, { env, input: LARGE }).done;
  expect(stderr).toContain('vault.json: no space left on device');
  expect(stdout).toBe(
    '✓ Saved "small"\nrefused when nearly full\nrefused when full\nsmall\nvault.json\nvault.key\n',
  );
});

test('a write that is told to stop leaves no half-written file', async () => {
  const user = userWithVault();
  await interruptSet(user, 'SIGTERM', 1, /\.tmp$/);
  expect(readdirSync(user.vaultDir).filter((name) => name.endsWith('.tmp'))).toEqual([]);
  expect(valuesOf(user)).toMatchObject(frozen.expected);
});
