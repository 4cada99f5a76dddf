import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROTATE_BYTES } from '../../src/log/format.ts';
import { LogWriter } from '../../src/log/writer.ts';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { binPath, has, root, start } from '../support/cli.js';

/** Version 1 of the format. It must open in every later release. */
const FIXTURE = readFileSync(join(root, 'test/fixtures/audit-1.jsonl'), 'utf8');
const ENTRIES = FIXTURE.trim()
  .split('\n')
  .map((line) => JSON.parse(line));

function setUp() {
  const user = newApiUser({ TZ: 'UTC' });
  const path = user.write('../.agent-vault/audit.jsonl', FIXTURE, { mode: 0o600 });
  const writer = new LogWriter(user.vaultDir, (line) => expect.fail(line));
  return { user, path, write: (host) => (writer.write({ ...ENTRIES[0], host }), writer.flush()) };
}

test('the log shows as a table or as JSON, with control characters made harmless', async () => {
  const { user } = setUp();
  const [table, json] = [await user.cli(['log']), await user.cli(['log', '--json'])];
  expect(table.stdout).toMatch(
    /2026-01-02 03:04:06 +b{12} +injected +201 +POST +30 +30 +acme +api.example.com\/v1\/\\u\{1b\}.*\(acme-key\)/,
  );
  expect(table.stdout + json.stdout).toMatch(/^[ -~\n]+$/);
  expect(await user.log()).toEqual(ENTRIES);
});

test('--denied and --run narrow it', async () => {
  const { stdout } = await setUp().user.cli(['log', '--denied', '--run', 'bbb']);
  expect(stdout.match(/\w+(?=\.example)/g)).toEqual(['one', 'two']);
});

test('--summary adds up one run by host', async () => {
  const { user, path } = setUp();
  const summary = async (...flags) => {
    const { stdout, stderr } = await user.cli(['log', '--summary', ...flags]);
    return (stdout + stderr).replace(/ +/g, ' ').trim().split('\n');
  };
  expect(await summary()).toEqual([
    'Run bbbbbbbbbbbb',
    'HOST REQUESTS REFUSED FAILED SENT RECEIVED',
    'api.example.com 1 0 0 10 20',
    'one.example.com 1 1 0 0 0',
    'two.example.com:8443 1 1 0 0 0',
    'docs.example.com 1 0 0 500 4000',
    'total 4 2 0 510 4020',
  ]);
  expect((await summary('--run', 'a')).at(-1)).toBe('total 1 1 0 0 0');
  expect((await summary('--denied')).at(-1)).toBe('total 2 2 0 0 0');
  expect(await summary('--run', 'c')).toEqual(['agent-vault: the log has no such requests']);
  appendFileSync(path, `${JSON.stringify({ ...ENTRIES[0], run: 'ab' })}\n`);
  expect((await summary('--run', 'a'))[0]).toBe('✗ 2 runs have an ID that starts so');
  appendFileSync(path, `${JSON.stringify({ ...ENTRIES[0], host: 'ssh-agent', port: 0 })}\n`);
  expect(await summary()).toContain('ssh-agent 1 1 0 0 0');
});

test('a line that was cut short or is no entry costs no other', async () => {
  const { user, path, write } = setUp();
  appendFileSync(path, 'null\n{"host":"a","keys":[]}\n{"time":"2026');
  write('after.example.com');
  expect(await user.log()).toMatchObject([...ENTRIES, { host: 'after.example.com' }]);
});

test(
  'it is rotated, five files are kept, and --follow goes on across a rotation',
  { tags: 'heavy' },
  async () => {
    const { user, path, write } = setUp();
    const { output } = user.start(['log', '--follow', '--json']);
    await expect.poll(() => output().stdout).toContain('docs.example.com');
    for (let round = 0; round < 6; round++) {
      appendFileSync(path, `${' '.repeat(1023)}\n`.repeat(ROTATE_BYTES / 1024));
      write(`round${round}.example.com`);
      if (round === 0) await expect.poll(() => output().stdout).toContain('round0');
    }
    expect(readdirSync(user.vaultDir).sort()).toEqual(
      [1, 2, 3, 4].map((n) => `audit.${n}.jsonl`).concat('audit.jsonl'),
    );
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect((await user.log()).map(({ host }) => host[5]).join('')).toBe('12345');
  },
);

const canMount = spawnSync('unshare', ['--mount', 'true']).status === 0;

test.skipIf(!canMount || !has('curl'))(
  'a full disk under the log is told once, and stops no request',
  async () => {
    const [api, user] = [await startApi(), newApiUser({ API_KEY: TOKEN })];
    mkdirSync(user.vaultDir);
    const fill = `mount -t tmpfs -o size=16k,mode=700 none ${user.vaultDir}; cat /dev/zero >${user.vaultDir}/filler 2>/dev/null; exec "$@"`;
    const script = `for n in 1 2; do curl -so /dev/null -w %{http_code} -H "X-Key: $API_KEY" https://localhost:${api.port}/; sleep 0.3; done`;
    const run = [
      process.execPath,
      binPath(),
      'run',
      '--secret',
      'API_KEY@localhost',
      '--',
      'sh',
      '-c',
      script,
    ];
    const { status, stdout, stderr } = await start(
      'unshare',
      ['--mount', 'sh', '-c', fill, '-', ...run],
      { env: user.env },
    ).done;
    expect([status, stdout]).toEqual([0, '200200']);
    expect(stderr).toMatch(
      /^agent-vault: requests are not being logged: .*no space left on device\n$/,
    );
  },
);
