// What a person is told after a slip in setting up a credential.
import { expect, test } from 'vitest';
import { readServices } from '../../src/services/services.ts';
import { startApi } from '../support/api.js';
import { newUser } from '../support/cli.js';
import { API, AUTH, rsaKey, newVault, serve, startRun, userOf } from './support.js';

const CLIENT = `--host a.example --token-url ${AUTH}/token --client-id app`;
const APP = '--auth-type github-app --app-id 7 --installation-id 42 --private-key-key';

test.each([
  [`${CLIENT} --client-secret-key secret`, 'is missing\n  Add: --auth-type oauth2'],
  [`${CLIENT} --auth-type oauth2 --client-secret Value-0001`, 'pass: --client-secret-key KEY'],
  [`${CLIENT} --auth-type oauth2 --client-secret-key Value-0001`, '`agent-vault set KEY`, and'],
  ['--auth-type google --service-account-key ./Value-0001.json', 'set KEY --stdin < FILE.json'],
  [`${APP} ./Value-0001.pem`, 'set KEY --stdin < FILE.pem'],
  [`${APP} key --permissions contents:write`, 'as in pull_requests=write'],
])('service add %s says what to type instead', async (flags, hint) => {
  const { status, stderr } = await newUser().cli(['service', 'add', 'acme', ...flags.split(' ')]);
  expect([status, stderr]).toEqual([1, expect.stringContaining(hint)]);
  expect(stderr).not.toContain('Value-0001');
});

test('a login to a client that acts as itself names the flags that give it one', async () => {
  const user = userOf({ proxyPort: 1 });
  await user.add(`acme ${CLIENT} --auth-type oauth2 --client-secret-key secret`);
  expect((await user.cli(['service', 'login', 'acme'])).stderr).toContain('--authorization-url');
});

test.each([
  [404, 'Check its installation_id and app_id'],
  [422, 'Check its repositories and permissions'],
  [400, 'Check its fields'],
])("GitHub's %i for a token names the fields to look at", async (status, hint) => {
  const via = await startApi(serve(() => [status, { message: 'No' }]));
  const auth = { type: 'github-app', app_id: 7, installation_id: 42, private_key: 'key' };
  const vault = await newVault([{ host: 'api.example.test', auth }], { key: rsaKey() });
  const run = await startRun(vault, via);
  expect((await run.fetch(`${API}/`)).status).toBe(502);
  expect(run.warnings).toEqual([expect.stringContaining(hint)]);
});

test('a command that prints notes after the value is mended by another command', async () => {
  const user = userOf(await startApi((_, response) => response.end('served')));
  const prints = "printf 'value-0001\\nuser: me'";
  await user.add('acme --host api.example.test --auth-type bearer --token-key token');
  await user.cli(['set', 'token', '--from-command', prints]);
  const { command } = JSON.parse((await user.sh(`curl -s ${API}/`)).stdout);
  const [, mended] = /^agent-vault set token --from-command '(.*)'$/.exec(command);
  await user.cli(['set', 'token', '--from-command', mended.replace('COMMAND', prints)]);
  expect((await user.sh(`curl -s ${API}/`)).stdout).toBe('served');
});

test.each([
  ['acme', '--host a.example --auth-type bearer --token-key token'],
  ['github', '--methods GET --token-key token'],
])('a budget for %s, which is there already, keeps the rest of it', async (name, flags) => {
  const user = userOf({ proxyPort: 1 });
  await user.add(`${name} ${flags} --rate 5/min`);
  const before = readServices(user.vaultDir);
  await user.add(`${name} --budget 7`);
  expect(readServices(user.vaultDir)).toEqual(before.map((one) => ({ ...one, budget: 7 })));
});

test.each([
  ['--auth-type google --service-account-key key', 'json', 'pem'],
  [`${APP} key`, 'pem', 'json'],
])(
  'with %s, a key file of the other kind is named, whichever comes first',
  async (flags, right, wrong) => {
    const [user, pem] = [newUser(), rsaKey()];
    const files = { pem, json: JSON.stringify({ client_email: 'a@b.example', private_key: pem }) };
    const set = async (kind) =>
      (await user.cli(['set', 'key', '--stdin'], { input: files[kind] })).stderr;
    const warning = new RegExp(`WARNING: the secret "key" is not .* < FILE.${right}\n`);
    await set(wrong);
    expect((await user.cli(['service', 'add', 'acme', ...flags.split(' ')])).stderr).toMatch(
      warning,
    );
    expect(await set(right)).not.toContain('WARNING');
    expect(await set(wrong)).toMatch(warning);
  },
);
