import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { askPlugins } from '../../src/hooks.ts';
import { newUser, root } from '../support/cli.js';

const { startRun } = createRequire(root)('./dist/src/run/start.cjs');

function begin(options) {
  const { env, project: cwd } = newUser();
  const [stdin, stdout, stderr] = Array.from({ length: 3 }, () => new PassThrough());
  const stdio = { stdin: stdin.end(), stdout, stderr };
  const { exitCode } = startRun({ command: ['touch', 'ran'], env, cwd, stdio, ...options });
  return { exitCode, stderr, ran: () => existsSync(join(cwd, 'ran')) };
}

test.each([
  [{ egress: 'stict' }, 'egress must be "strict" or "open"'],
  [{ isolation: 'docker' }, 'isolation must be "host" or "container"'],
  [{ command: 'touch ran' }, 'command must be an array'],
  [{ command: undefined }, 'command must be an array'],
  [{ secrets: 'API_KEY@example.com' }, 'secrets must be an array'],
  [{ stdio: 'inherit' }, 'stdio must be an object'],
  [{ stdio: { stdout: process.stdout } }, 'stdio must be an object'],
  [{ sandbox: { noFirewall: 'false' } }, 'sandbox.noFirewall must be true or false'],
  [{ secret: ['API_KEY@example.com'] }, 'no option secret'],
  [{ 'secrets-from': ['.env'] }, 'no option secrets-from'],
  [{ isolaton: 'container' }, 'no option isolaton'],
  [{ isoaltion: 'container' }, 'no option isoaltion'],
  [{ sandbox: { masks: ['*.p12'] } }, 'no option sandbox.masks'],
])('startRun starts nothing after a slip in its options: %#', async (options, message) => {
  const { exitCode, ran } = begin(options);
  await expect(exitCode).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringContaining(message),
    hint: expect.any(String),
  });
  expect(ran()).toBe(false);
});

test("startRun takes nulls, and only warns of a caller's own fields", async () => {
  const { exitCode, ran, stderr } = begin({ secrets: null, sandbox: null, id: 7, agentId: 'mine' });
  expect([await exitCode, ran()]).toEqual([0, true]);
  expect(`${stderr.read()}`).toBe('agent-vault: WARNING: ignoring unknown options: id, agentId\n');
});

test('an option that startRun says it ignores has no effect, though a run uses that name itself', async () => {
  const { exitCode, stderr } = begin({ projectSecrets: ['no binding at all'] });
  expect(await exitCode).toBe(0);
  expect(`${stderr.read()}`).toMatch(/^[^\n]*ignoring unknown options: projectSecrets\n$/);
});

test('a masked file that is given for its secrets is not taken in silence', async () => {
  const path = newUser().write('copy.env', 'A=a made-up value\nB=<agent-vault:b>\n');
  const { exitCode, stderr } = begin({ secretsFrom: [path] });
  await exitCode;
  expect(`${stderr.read()}`).toContain(`line 2 of ${path} holds a placeholder`);
});

test("env.HOME is the command's, and the vault stays the program's own", async () => {
  const owner = newUser();
  await owner.set('api-key', 'a made-up value');
  vi.stubEnv('HOME', owner.home);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { exitCode, ran } = begin({ secrets: ['API_KEY@api.example.com'] });
  expect([await exitCode, ran()]).toEqual([0, true]);
});

test("a plugin's fault is blamed on it", async () => {
  const { Config, Plugin } = await import('@oclif/core/config');
  const user = newUser();
  const plugins = new Map();
  for (const [name, body] of [
    ['good', "'prepared'"],
    ['bad', 'null.broken'],
  ]) {
    const hooks = {
      'make-masker': user.write(`${name}.cjs`, `module.exports = () => ${body}`),
    };
    const pjson = { name, version: '1.0.0', oclif: { hooks } };
    plugins.set(
      name,
      new Plugin({ root: user.project, pjson, type: 'link', isRoot: name === 'good' }),
    );
    await plugins.get(name).load();
  }
  const config = await Config.load({ root: user.project, plugins });
  await expect(askPlugins(config, 'make-masker', {})).rejects.toMatchObject({
    code: 'PLUGIN_FAILED',
    message: expect.stringContaining('The bad plugin failed in its make-masker hook'),
  });
});
