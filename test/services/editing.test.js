import { once } from 'node:events';
import http from 'node:http';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { namedOrOnHost } from '../../src/services/editing/find.ts';
import { parseServices } from '../../src/services/parse.ts';
import { readServices } from '../../src/services/services.ts';
import { has, newUser } from '../support/cli.js';
import { converse } from '../vault/support.js';

const FILE = `# Ours
services:
  - name: shop
    host: shop.example/v1/*
    methods: [GET]
    deny: [/v1/keys]
    auth: { type: api-key, key: SHOP_KEY, header: X-Key }
  - { name: chat, host: chat.example, auth: { type: bearer, token: CHAT } }
  - { name: chat-files, host: chat.example/files/*, auth: { type: passthrough } }
  - { name: localhost, host: 'db.example:8443', auth: { type: passthrough } }
  - { name: dev, host: localhost, auth: { type: passthrough } }
`;
const NAMES = ['shop', 'chat', 'chat-files', 'localhost', 'dev'];

function userWithServices() {
  const user = newUser();
  const path = join(user.vaultDir, 'services.yaml');
  mkdirSync(user.vaultDir, { mode: 0o700 });
  writeFileSync(path, FILE);
  return {
    ...user,
    service: (line, options) => user.cli(['vault', 'service', ...line.split(' ')], options),
    text: () => readFileSync(path, 'utf8'),
    names: () => readServices(user.vaultDir).map(({ name }) => name),
    one: (wanted) => readServices(user.vaultDir).find(({ name }) => name === wanted),
  };
}

describe('a host in place of a name', () => {
  const find = (word) => namedOrOnHost(parseServices(FILE, 'a').services, word);

  test.each([
    ['SHOP.example', 'shop'],
    ['https://chat.example/files/*', 'chat-files'],
    ['db.example', 'localhost'],
    ['db.example:8443', 'localhost'],
    ['localhost', 'localhost'],
  ])('%s means %s', (word, name) => expect(find(word)).toMatchObject([{ name }]));

  test.each([
    ['chat.example', 'chat (chat.example), chat-files (chat.example/files/*)'],
    ['db.example:1', 'There is no service'],
    ['*.shop.example', 'There is no service'],
  ])('%s means no one service', (word, message) => expect(() => find(word)).toThrow(message));

  test('works for disable, enable and remove', async () => {
    const user = userWithServices();
    await user.service('disable shop.example');
    expect(user.one('shop').enabled).toBe(false);
    await user.service('enable shop.example');
    expect(user.one('shop').enabled).toBe(true);
    await user.service('remove shop.example --yes');
    expect(user.names()).toEqual(NAMES.slice(1));
  });
});

describe('service add', () => {
  test('-f replaces by name or by host, adds the rest, and keeps the others', async () => {
    const user = userWithServices();
    const input = `vault: default
services:
  - { name: dev, host: dev.example, auth: &shared { type: bearer, token: NEW } }
  - { host: chat.example, auth: *shared }
  - { host: new.example, auth: *shared }`;
    expect((await user.service('add -f -', { input })).status).toBe(0);
    expect(user.names()).toEqual([...NAMES, 'new-example']);
    for (const name of ['dev', 'chat', 'new-example'])
      expect(user.one(name).auth.token).toBe('new');
    expect(user.text()).toContain('# Ours');
  });

  test.each([
    ['-f -', 'services: []', 'has no services'],
    [
      '-f -',
      'services: [{ name: a, host: a.example, auth: { type: passthrough } }, {}]',
      'stdin, line 1',
    ],
    [
      '-f -',
      'services: [{ host: chat.files, auth: { type: passthrough } }]',
      'the name of another',
    ],
    ['-f - --methods GET', FILE, 'no flag that describes'],
    ['--host new.example --auth-type passthrough', '', '--name acme'],
  ])('%s with %j changes nothing', async (line, input, message) => {
    const user = userWithServices();
    const { status, stderr } = await user.service(`add ${line}`, { input });
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(message) });
    expect(user.text()).toBe(FILE);
  });

  test('--disabled turns off every service of an entry', async () => {
    const user = newUser();
    expect((await user.cli(['service', 'add', 'github', '--disabled'])).stdout).toContain(
      'disabled)',
    );
    expect(new Set(readServices(user.vaultDir).map(({ enabled }) => enabled))).toEqual(
      new Set([false]),
    );
  });

  test('--host alone changes what the flags name, and widens nothing', async () => {
    const user = userWithServices();
    const before = user.one('shop');
    await user.service('add --host shop.example --api-key-key NEW');
    expect(user.one('shop')).toEqual({ ...before, auth: { ...before.auth, key: 'new' } });
    await user.service('add --host shop.example --auth-type bearer --token-key NEW');
    expect(user.one('shop')).toEqual({ ...before, auth: { type: 'bearer', token: 'new' } });
    await user.service('add --host chat.example --disabled');
    expect(user.one('chat')).toMatchObject({ enabled: false, auth: { token: 'chat' } });
    expect(user.names()).toEqual(NAMES);
  });
});

test('clear needs a yes, and what list --yaml printed brings all back', async () => {
  const user = userWithServices();
  const { stdout: saved } = await user.service('list --yaml');
  expect((await user.service('clear')).stderr).toContain('add --yes');
  await converse(user, ['service', 'clear'], ['[y/N]', '\r']);
  const inside = await user.service('clear --yes', { env: { AGENT_VAULT_RUN: 'a' } });
  expect(inside.stderr).toContain('inside a run');
  expect(user.text()).toBe(FILE);
  await user.service('clear --yes');
  expect(user.names()).toEqual([]);
  await user.service('set -f -', { input: saved });
  expect(user.text()).toBe(FILE);
});

test('with no services, list --yaml prints a file that set takes', async () => {
  const user = newUser();
  const { stdout: input } = await user.cli(['service', 'list', '--yaml']);
  expect(input).toBe('services: []\n');
  expect(await user.cli(['service', 'set', '-f', '-'], { input })).toMatchObject({ status: 0 });
});

describe('a bare service set', () => {
  const answering = (user, ...answers) =>
    converse(user, ['service', 'set'], ...answers.map(([asked, typed]) => [asked, `${typed}\r`]));

  test('asks for each service, and again after a slip', async () => {
    const user = userWithServices();
    const { status } = await answering(
      user,
      ['Replace all', ''],
      ['Host', 'not a host'],
      ['must look like', 'api.example.com'],
      ['Name [api-example-com]', ''],
      ['Authentication', 'api-key'],
      ["secret's key", 'Not a key'],
      ['must name a secret', 'API_KEY'],
      ['Header', ''],
      ['Text before', 'Token '],
      ['another service', 'y'],
      ['Host', 'chat.example'],
      ['Name [chat]', ''],
      ['Authentication', 'custom'],
      ['Header', 'X-Token: a:{{ CHAT }}'],
      ['another header', ''],
      ['another service', ''],
      ['the place of: chat\r\nSave?', ''],
    );
    expect(status).toBe(0);
    expect(user.names()).toEqual([...NAMES, 'api-example-com']);
    expect(user.one('api-example-com').auth).toEqual({
      type: 'api-key',
      key: 'api-key',
      header: 'Authorization',
      prefix: 'Token ',
    });
    expect(user.one('chat').auth.headers).toEqual({ 'X-Token': 'a:{{ CHAT }}' });
  });

  test('takes a user name that is no secret as it is', async () => {
    const user = userWithServices();
    await answering(
      user,
      ['Replace all', ''],
      ['Host', 'api.example.com'],
      ['Name [', 'acme'],
      ['Authentication', 'basic'],
      ['no secret', ''],
      ['User name', 'me'],
      ["password's key", 'pass'],
      ['another service', ''],
      ['Save?', ''],
    );
    expect(user.one('acme').auth).toMatchObject({ username: { value: 'me' }, password: 'pass' });
  });

  test('replaces the others only after the last yes', async () => {
    const user = userWithServices();
    const start = [
      ['Replace all', 'y'],
      ['Host', 'openai'],
      ['another service', ''],
    ];
    await answering(user, ...start, ['Save?', 'n']);
    expect(user.text()).toBe(FILE);
    await answering(user, ...start, ['Save?', 'y']);
    expect(user.names().filter((name) => !name.startsWith('openai'))).toEqual([]);
    expect(user.one('openai').pattern.host).toBe('api.openai.com');
  });

  test('with no terminal names -f', async () => {
    expect((await userWithServices().service('set')).stderr).toContain('-f FILE');
  });
});

test.skipIf(!has('curl'))(
  "a disabled service's request goes without its credential, and the log says why",
  async () => {
    const [user, seen] = [newUser(), []];
    const server = http.createServer((request, response) => {
      seen.push(request.headers.authorization);
      response.end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const host = `127.0.0.1:${server.address().port}`;
    const curl = (...args) => user.cli(['run', '--', 'curl', '-s', '--noproxy', '', ...args]);
    await user.set('key', 'made-up-0001');
    await user.cli(
      `service add a --host ${host}/v1/* --auth-type bearer --token-key key`.split(' '),
    );
    await curl(`http://${host}/v1/a`);
    await user.cli(['service', 'disable', host]);
    await curl(
      `http://${host}/v1/a`,
      `http://${host}/v2`,
      '--next',
      '--noproxy',
      '',
      `https://${host}/`,
    );
    expect(seen).toEqual(['Bearer made-up-0001', undefined, undefined]);
    const log = (await user.cli(['log', '--json'])).stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(log.slice(-3)).toMatchObject([
      { path: '/v1/a', decision: 'forwarded', reason: 'withheld_disabled' },
      { path: '/v2', reason: null },
      { decision: 'tunnelled', reason: 'withheld_disabled' },
    ]);
  },
);
