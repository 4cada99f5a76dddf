import { readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readAllowed } from '../../src/services/allowed.ts';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { has, newUser, root } from '../support/cli.js';

const allowed = async (user) =>
  (await user.cli(['allow', '--list'])).stdout.split('\n').slice(0, -1);

test('allowed hosts are kept once each, in one spelling, beside the comments of a hand-edited file', async () => {
  const user = newUser();
  const path = user.write(
    '../.agent-vault/allowed-hosts.txt',
    '\uFEFF# mine\r\nold.example.com # why\r\n',
  );
  await user.cli([
    'allow',
    'https://API.example.com./',
    '*.example.com',
    'api.example.com',
    '[::1]:3000',
  ]);
  expect(await allowed(user)).toEqual([
    'old.example.com',
    'api.example.com',
    '*.example.com',
    '[::1]:3000',
  ]);
  await user.cli(['allow', '--remove', '*.example.com', '[::1]:3000']);
  expect(readFileSync(path, 'utf8')).toBe('# mine\nold.example.com # why\napi.example.com\n');
});

test.each([
  [[]],
  [['*']],
  [['*.com']],
  [['ok.example', 'a b']],
  [['example.com/path']],
  [['--list', 'example.com']],
  [['--remove', 'never.example']],
])('allow %j is refused, and changes nothing', async (args) => {
  const user = newUser();
  expect(await user.cli(['allow', ...args])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^✗ .+\n {2}.+\n$/),
  });
  expect(readAllowed(user.vaultDir)).toEqual([]);
});

test("allowing localhost says how a sandbox reaches the user's machine", async () => {
  const user = newUser();
  expect((await user.cli(['allow', 'localhost:5432'])).stderr).toMatch(
    /--forward 5432, or allow and use host\.docker\.internal:5432\n$/,
  );
  expect((await user.cli(['allow', 'host.docker.internal:5432'])).stderr).toBe('');
});

test("--denied offers the last run's refusals one by one, and with no terminal only lists them", async () => {
  const user = newUser();
  user.write(
    '../.agent-vault/audit.jsonl',
    readFileSync(join(root, 'test/fixtures/audit-1.jsonl')),
  );
  expect((await user.cli(['allow', '--denied'])).stdout).toBe(
    'one.example.com\ntwo.example.com:8443\n',
  );
  const terminal = user.terminal(['allow', '--denied']);
  await terminal.waitFor('Allow one.example.com?');
  terminal.type('\r');
  await terminal.waitFor('Allow two.example.com:8443?');
  terminal.type('y\r');
  await terminal.done;
  expect(await allowed(user)).toEqual(['two.example.com:8443']);
});

test.skipIf(!has('npm'))(
  "--registries asks the user's package managers, and the workspace gets no say",
  async () => {
    const user = newUser();
    user.write(
      '../.npmrc',
      'registry=https://npm.example.com/\n@corp:registry=https://corp.example.com:8443/npm/\n',
    );
    user.write('.npmrc', 'registry=https://planted.example.com/\n');
    user.write('package.json', '{}');
    user.write('bin/go', '#!/bin/sh\necho https://planted.example.com', { mode: 0o755 });
    const env = {
      PATH: join(user.project, 'bin') + delimiter + user.env.PATH,
      npm_command: 'exec',
      npm_config_registry: 'https://planted.example.com/',
    };
    await user.cli(['allow', '--registries'], { env });
    expect(await allowed(user)).toEqual(
      expect.arrayContaining(['npm.example.com', 'corp.example.com:8443']),
    );
    expect(await allowed(user)).not.toContain('planted.example.com');
  },
);

test("--denied takes this project's last run, and says so when it has only another's", async () => {
  const user = newUser();
  const [other, unused] = ['other', 'unused'].map((name) =>
    dirname(user.write(`../${name}/a`, '')),
  );
  const refused = (host, cwd) =>
    user.cli(['run', '--egress=strict', '--', 'curl', '-s', `http://${host}/`], { cwd });
  await refused('mine.example.test', user.project);
  await refused('other.example.test', other);
  expect((await user.cli(['allow', '--denied'])).stdout).toBe('mine.example.test\n');
  expect(await user.cli(['allow', '--denied'], { cwd: unused })).toMatchObject({
    stdout: 'other.example.test\n',
    stderr: expect.stringContaining(`about the last run in ${other}`),
  });
  expect(await user.cli(['allow', '--denied', '--project'], { cwd: unused })).toMatchObject({
    status: 1,
    stdout: '',
  });
});

test("a disabled service's refusal names it and the command that turns it on, and is not offered", async () => {
  const api = await startApi((_, response) => response.end('served'));
  const user = newApiUser({ HTTPS_PROXY: `http://127.0.0.1:${api.proxyPort}` });
  await user.set('key', TOKEN);
  await user.cli(
    'service add acme --host api.example.com --auth-type bearer --token-key key --disabled'.split(
      ' ',
    ),
  );
  const ask = () =>
    user.sh('curl -s -H "Authorization: Bearer __agent-vault.key__" https://api.example.com/', [
      '--egress=strict',
    ]);
  const [{ stdout, stderr }, command] = [await ask(), 'agent-vault service enable acme'];
  expect(JSON.parse(stdout)).toMatchObject({
    error: 'host_not_allowed',
    message: expect.stringContaining('"acme" covers this request, and is disabled'),
    command,
  });
  expect([stderr.includes(command), stderr.includes('allow --denied')]).toEqual([true, false]);
  expect(await user.cli(['allow', '--denied'])).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining(command),
  });
  await user.cli(command.split(' ').slice(1));
  expect((await ask()).stdout).toBe('served');
});

test('a host whose name spells a short secret keeps its stars, and the user is told how to allow it', async () => {
  const user = newUser();
  await user.set('pin', 'otter');
  const run = ['run', '--egress=strict', '--', 'curl', '-so/dev/null', 'http://spotters.test/'];
  const [{ stderr: closing }, offer] = [await user.cli(run), await user.cli(['allow', '--denied'])];
  for (const said of [closing, offer.stderr]) {
    expect(said).toMatch(/sp\*{5}s\.test cannot be offered.*agent-vault allow HOST/);
    expect(said).not.toMatch(/otter|allow --denied|refused no host/);
  }
  await user.cli(['allow', 'spotters.test']);
  expect((await user.cli(['allow', '--denied'])).stderr).toContain('refused no host');
});
