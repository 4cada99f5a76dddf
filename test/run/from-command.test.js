import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { updateVault } from '../../src/vault/store.ts';
import { newApiUser, TOKEN } from '../support/api.js';
import { withManager } from '../vault/support.js';
import { newSandboxUser, withEngine } from '../support/sandbox.js';
import { inBothModes } from './modes.js';
import { shell } from './shell.js';

const PATIENCE = { timeout: 90_000 };
const service = (name, more = '') =>
  `  - { name: ${name}, host: ${name}.example.com, auth: { type: bearer, token: ${name}-key }${more} }\n`;

inBothModes(({ setUp, sandboxed }) => {
  test('a command runs when its value is first needed, and again after its ttl', async () => {
    const { api, user } = await setUp();
    const own = await withManager(user, 'api-key', TOKEN);
    const brief = await withManager(user, 'brief-key', `${TOKEN}-old`, '--ttl', '1s');
    const idle = await withManager(user, 'idle-key', `${TOKEN}-idle`);
    const bound = await withManager(user, 'bound-key', `${TOKEN}-bound`);
    const written = await withManager(user, 'written-key', 'plain words here');
    await user.cli(['write', '.env', '--content', 'TITLE=<agent-vault:written-key>\n']);
    const services = service('api') + service('brief') + service('idle', ', deny: [/denied]');
    user.write('../.agent-vault/services.yaml', `services:\n${services}`);
    user.own();
    const calls = () => [own, brief, idle, bound, written].map((one) => one.calls());
    const lastSent = async () => (await api.seen()).at(-1).headers.authorization;

    const { ask, end } = shell(user, ['--secret', 'BOUND_KEY@bound.example.com']);
    expect(await ask('echo $API_KEY $BOUND_KEY')).toBe(
      '__agent-vault.api-key__ __agent-vault.bound-key__\n',
    );
    expect(calls()).toEqual([0, 0, 0, 1, sandboxed ? 2 : 1]);
    if (sandboxed) expect(await ask('cat .env')).toBe('TITLE=__agent-vault.written-key__\n');
    const told = await ask('curl -s http://agent-vault.internal/');
    expect(told).toContain('api.example.com');
    expect(told).not.toMatch(/"missing": \[\s*"/);

    expect(await ask('curl -s https://idle.example.com/denied')).toContain('endpoint_denied');
    await ask('for n in 1 2 3 4; do curl -s https://api.example.com/ & done; wait');
    expect([await lastSent(), own.calls()]).toEqual([`Bearer ${TOKEN}`, 1]);
    await ask('curl -s -H "Authorization: Bearer $BOUND_KEY" https://bound.example.com/');
    expect(await lastSent()).toBe(`Bearer ${TOKEN}-bound`);

    // The second request has the API echo the value that the first one used.
    await ask('curl -s https://brief.example.com/');
    brief.change('a-new-value-0001');
    await sleep(1000);
    const echo = await ask(`curl -s -d ${TOKEN}-old https://brief.example.com/`);
    expect([await lastSent(), JSON.parse(echo).body]).toEqual([
      'Bearer a-new-value-0001',
      '*'.repeat(TOKEN.length + 4),
    ]);

    brief.change('');
    await sleep(1000);
    const sent = (await api.seen()).length;
    expect(JSON.parse(await ask('curl -s https://brief.example.com/'))).toMatchObject({
      error: 'secret_unavailable',
      command: 'agent-vault get brief-key',
    });
    expect(await api.seen()).toHaveLength(sent);

    const { stdout, stderr } = await end();
    expect(calls().slice(0, 4)).toEqual([1, 3, 0, 1]);
    expect(stderr).toContain('The command for "brief-key" printed nothing');
    expect(stderr).not.toContain('not in the vault');
    const log = readFileSync(join(user.vaultDir, 'audit.jsonl'), 'utf8');
    expect(stdout + stderr + log).not.toMatch(new RegExp(`${TOKEN}|a-new-value`));
  });
});

test('a run that names a secret does not start without it, unless a variable has its value', async () => {
  const user = newApiUser();
  const manager = await withManager(user, 'api-key', '');
  const flags = ['--secret', 'API_KEY@api.example.com'];
  const overruled = await user.sh('echo started', flags, { env: { API_KEY: TOKEN } });
  expect([overruled.stdout, manager.calls()]).toEqual(['started\n', 0]);
  expect(await user.sh('echo started', flags)).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringMatching(/^✗ The command for "api-key" printed nothing\n/),
  });
});

test("--service fetches at the start, so the key's value is hidden in other variables too", async () => {
  const user = newApiUser({ COPY: TOKEN });
  await withManager(user, 'api-key', TOKEN);
  user.write('../.agent-vault/services.yaml', `services:\n${service('api')}`);
  expect((await user.sh('echo $COPY')).stdout).toBe(`${TOKEN}\n`);
  const { stdout } = await user.sh('echo $COPY', ['--service', 'api']);
  expect(stdout).toBe('__agent-vault.api-key__\n');
});

test('a key that is bound during a run is fetched then', async () => {
  const user = newApiUser();
  const manager = await withManager(user, 'api-key', TOKEN);
  const { ask, end } = shell(user);
  await ask('true');
  const { stderr } = await user.cli(['bind', 'API_KEY@api.example.com']);
  expect([stderr, manager.calls()]).toEqual(['', 0]);
  await expect
    .poll(() => ask('curl -s http://agent-vault.internal/'), PATIENCE)
    .toContain('__agent-vault.api-key__');
  expect([(await end()).stderr, manager.calls()]).toEqual(['', 1]);
});

withEngine('a sandbox', () => {
  test('--reveal runs a command, and no program of a writable mount is taken for it', async () => {
    const user = newSandboxUser();
    const manager = (folder) =>
      dirname(
        user.write(`../${folder}/manager`, `#!/bin/sh\necho from-${folder}`, { mode: 0o755 }),
      );
    const [mounted, own] = [manager('mounted'), manager('own')];
    await user.cli(['set', 'jwt-secret', '--from-command', 'manager']);
    user.own();
    const flags = ['--reveal', 'JWT_SECRET', '--mount', `${mounted}:/opt/tools`];
    const env = { PATH: `${mounted}:${own}:${user.env.PATH}` };
    expect((await user.sh('echo $JWT_SECRET', flags, { env })).stdout).toBe('from-own\n');
  });
});

test('a signal calls off a run that waits for a command', async () => {
  const user = newApiUser();
  const mark = user.write('../mark', '');
  const command = `echo started > ${mark}; sleep 300`;
  await updateVault(user.vaultDir, (vault) => vault.setCommand('api-key', { command }));
  const { child, done } = user.start(['run', '--secret', 'API_KEY@api.example.com', '--', 'true']);
  await expect.poll(() => readFileSync(mark, 'utf8'), PATIENCE).not.toBe('');
  child.kill('SIGTERM');
  expect(await done).toMatchObject({ status: 143, stderr: '' });
});
