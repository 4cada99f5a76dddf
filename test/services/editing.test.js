import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { namedOrOnHost } from '../../src/services/editing/find.ts';
import { parseServices } from '../../src/services/parse.ts';
import { readServices } from '../../src/services/services.ts';
import { newUser } from '../support/cli.js';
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
  expect((await newUser().cli(['service', 'list', '--yaml'])).stdout).toBe('services: []\n');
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
