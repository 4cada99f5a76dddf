// `doctor --json` as a bug report. No engine is reached.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failed } from '../../src/doctor/check.ts';
import { forReport } from '../../src/doctor/report.ts';
import { Failure } from '../../src/errors.ts';
import { newUser } from '../support/cli.js';

const MORE = '. For all of it, run: agent-vault doctor';

async function both(user) {
  const [table, json] = await Promise.all([user.cli(['doctor']), user.cli(['doctor', '--json'])]);
  expect([table.status, json.status, json.stderr]).toEqual([1, 1, '']);
  return { table: table.stdout, report: JSON.parse(json.stdout) };
}

test('the report has no path or key of the user, and the table has them', async () => {
  const user = newUser();
  const vault = join(user.home, 'Private Name');
  Object.assign(user.env, {
    AGENT_VAULT_DIR: vault,
    DOCKER_HOST: `unix://${user.project}/a b.sock`,
  });
  await user.set('a', 'value-0001');
  await user.cli(['service', 'add', 'stripe', '--token-key', 'private-key']);
  chmodSync(join(vault, 'vault.key'), 0o644);
  const { table, report } = await both(user);
  for (const word of [vault, user.project, 'private-key']) expect(table).toContain(word);
  expect(report).toEqual({
    ok: false,
    version: expect.stringMatching(/^agent-vault\/\d\S+ \S+ node-v[\d.]+$/),
    checks: [
      ['vault', 'failed', 'open to other users. Run: chmod go= <vault>/vault.key'],
      ['services', 'warning', 'not in the vault: 1 of their keys'],
      [
        'engine',
        'failed',
        `No Docker engine answers at unix://… (NO_ENGINE, no such file or directory)${MORE}`,
      ],
      ['seal', 'not checked', 'it needs a sandbox'],
    ].map(([name, result, detail]) => ({ name, result, detail })),
  });
});

test("the report has no name from the user's ssh config, or from a broken services file", async () => {
  const user = newUser({ DOCKER_HOST: 'ssh://private1' });
  const said = 'Welcome to private2\nprivate3@private4: Permission denied (publickey).';
  user.write('../bin/ssh', `#!/bin/sh\necho '${said}' >&2; exit 255\n`, { mode: 0o755 });
  user.env.PATH = `${user.home}/bin:${user.env.PATH}`;
  await user.set('a', 'value-0001');
  writeFileSync(
    join(user.vaultDir, 'services.yaml'),
    'services:\n  - name: private\n    host: 1\n',
  );
  const { table, report } = await both(user);
  expect(table).toContain('private3@private4');
  expect(JSON.stringify(report)).not.toMatch(/private\d|"private|agent-vault-test/);
  expect(report.checks.slice(1, 3)).toMatchObject([
    { result: 'failed', detail: expect.stringContaining('<vault>/services.yaml') },
    {
      detail: `ssh cannot sign in to the engine's machine … (NO_ENGINE, permission denied)${MORE}`,
    },
  ]);
});

test.each([
  [
    'Could not build agent-vault/tools:1: http://me:pw@mirror/ gave a timeout',
    'Could not build … (X, timeout)',
  ],
  [
    'The engine refused: lookup private on 192.0.2.1:53: no such host',
    'The engine refused … (X, no such host)',
  ],
  ['TLS with the engine at tcp://[2001:db8::1]:2376 failed', 'TLS with the engine at tcp://… (X)'],
  ['The Docker context "private" does not exist', 'The Docker context … (X)'],
  [
    'Cannot read /Users/Private Name/ca.pem: permission denied',
    'Cannot read … (X, permission denied)',
  ],
  ['/Users/private/config.json is not JSON', '… (X)'],
  ['The sandbox does not run on Windows itself', 'The sandbox does not run on Windows itself (X)'],
])('of the failure "%s" it keeps our words and the reason', (message, gist) => {
  const check = failed('engine', new Failure('X', message, 'Try: ssh private'));
  expect(forReport(check, '/vault').detail).toBe(gist + MORE);
});
