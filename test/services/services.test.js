import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromCatalog, readCatalog } from '../../src/services/catalog.ts';
import { keysOf, variablesOf } from '../../src/services/credentials.ts';
import { parseServices } from '../../src/services/parse.ts';
import { addServices } from '../../src/services/services.ts';
import { newUser, root } from '../support/cli.js';
import { mutations, runsOf } from '../support/fuzz.js';

/** Version 1 of the format. It must load in every later release. */
const FIXTURE = readFileSync(join(root, 'test/fixtures/services-1.yaml'), 'utf8');

const list = async (user) =>
  JSON.parse((await user.cli(['service', 'list', '--json'])).stdout).services;
const stored = (user) => readFileSync(join(user.vaultDir, 'services.yaml'), 'utf8');

test.each([
  ['UTF-8', FIXTURE],
  ['a BOM and CRLF', `\uFEFF${FIXTURE.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${FIXTURE}`, 'utf16le')],
])('a services file in %s loads whole', async (_, content) => {
  const user = newUser();
  user.write('in.yaml', content);
  expect((await user.cli(['vault', 'service', 'set', '-f', 'in.yaml'])).stdout).toBe(
    '✓ Set 5 services\n',
  );
  expect(await list(user)).toMatchObject([
    {
      name: 'twilio',
      host: 'api.twilio.com',
      auth: 'basic',
      env: { TWILIO_SID: '__account_sid__', TWILIO_TOKEN: '__agent-vault.twilio-token__' },
    },
    {
      name: 'slack-com-api',
      host: 'slack.com/api/*',
      keys: ['slack-token'],
      missing: ['slack-token'],
    },
    {
      name: 'acme',
      host: '*.acme.example:8443/v2/*',
      keys: ['acme-key', 'acme-tenant'],
      enabled: false,
    },
    { name: 'reader', methods: ['GET', 'HEAD'], env: { GH_TOKEN: '__agent-vault.reader-token__' } },
    { name: 'docs', host: 'http://docs.example.com', auth: 'passthrough', keys: [] },
  ]);
  expect(statSync(join(user.vaultDir, 'services.yaml')).mode & 0o777).toBe(0o600);
});

test.each([
  ['host: api.twilio.com', 'host: api.twilio.com:99999', 'line 5: services[0].host must look like'],
  ['type: basic', 'type: digest', 'line 6: services[0].auth.type must be one of'],
  [
    'username: TWILIO_SID',
    'username: Value_0001x',
    'line 6: services[0].auth.username must name a secret',
  ],
  ['in: [path]', 'in: [cookie]', 'line 8: services[0].substitutions[0].in[0] must be one of'],
  ['__account_sid__', 'account', 'line 8: services[0].substitutions[0].placeholder must be'],
  ['      token: SLACK_TOKEN\n', '', 'line 11: services[1].auth.token is missing'],
  ["'*.acme.example'", '*.acme.example', 'line 15: a value that starts with * needs quotes'],
  ["'{{ ACME_KEY }}'", '{{ ACME_KEY }}', 'line 22: services[2].auth.headers.X-Key must be text'],
  ['X-Key:', 'Host:', 'line 22: services[2].auth.headers.Host cannot be'],
  ['methods:', 'method:', 'line 27: services[3].method is not a field here'],
  [
    '    host: api.twilio',
    '\u00a0   host: api.twilio',
    'line 5: this has a tab or a non-breaking space',
  ],
  ['name: docs', 'name: twilio', 'line 30: services[4].name must be unique'],
  ['vault: default', 'vault: "Value_0001x', 'is not valid YAML'],
])('%j changed to %j is refused with its line and field', (from, to, message) => {
  const parse = () => parseServices(FIXTURE.replace(from, to), 'in.yaml');
  expect(parse).toThrow(message);
  expect(parse).toThrow(
    expect.toSatisfy((error) => !`${error} ${error.hint}`.includes('Value_0001x')),
  );
});

test.each([
  ['username: TWILIO_SID', 'username: Value_0001x', 'in.yaml, line 6: services[0].auth.username'],
  ['vault: default', 'vault: "Value_0001x', 'is not valid YAML'],
])('service set changes nothing, and repeats no value, for %j as %j', async (from, to, message) => {
  const user = newUser();
  await addServices(user.vaultDir, fromCatalog('stripe'));
  const before = stored(user);
  user.write('in.yaml', FIXTURE.replace(from, to));
  const { status, stderr } = await user.cli(['service', 'set', '-f', 'in.yaml']);
  expect([status, stored(user)]).toEqual([1, before]);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('Value_0001x');
});

test('a damaged file either loads or is refused with a line', () => {
  fc.assert(
    fc.property(mutations(Buffer.from(FIXTURE)), (bytes) => {
      try {
        expect(parseServices(`${bytes}`, 'file').services).toBeInstanceOf(Array);
      } catch (error) {
        expect(error.message).toMatch(/^file, line \d+: /);
      }
    }),
    { seed: 1, numRuns: runsOf(400) },
  );
});

test('add, disable, enable and remove keep the comments, and treat a group as one', async () => {
  const user = newUser();
  user.write('../.agent-vault/services.yaml', FIXTURE);
  const github = async () =>
    (await list(user))
      .filter(({ name }) => name.startsWith('github'))
      .map(({ enabled }) => enabled);
  expect((await user.cli(['service', 'add', 'github'])).stderr).toContain(
    'agent-vault set github-token',
  );
  await user.cli(['service', 'disable', 'github']);
  await user.cli(['service', 'enable', 'github-git']);
  expect(await github()).toEqual(fromCatalog('github').map(({ name }) => name === 'github-git'));
  await user.cli(['service', 'remove', 'github']);
  expect([await github(), (await list(user)).length]).toEqual([[], 5]);
  expect(stored(user)).toContain('# only reads');
  expect(await user.cli(['service', 'remove', 'github'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no service "github"'),
  });
});

test('service set names what it removes', async () => {
  const user = newUser();
  await addServices(user.vaultDir, fromCatalog('stripe'));
  expect(
    (await user.cli(['service', 'set', '-f', user.write('in.yaml', FIXTURE)])).stderr,
  ).toContain('does not have them: stripe');
});

test('services added at the same time all survive', async () => {
  const user = newUser();
  const names = readCatalog()
    .slice(0, 6)
    .map(({ name }) => name);
  await Promise.all(names.map((name) => user.cli(['service', 'add', name])));
  expect((await list(user)).map(({ name }) => name)).toEqual(expect.arrayContaining(names));
});

describe('service add with flags', () => {
  test('describes a service, and replaces one of the same name', async () => {
    const user = newUser();
    const add = (flags) =>
      user.cli(['service', 'add', 'acme', '--host', '*.example.com', ...flags.split(' ')]);
    await add('--auth-type basic --username-key A --password-key b');
    expect(
      (
        await add(
          '--auth-type api-key --api-key-key ACME_KEY --api-key-header X-Key --api-key-prefix k= --methods get,head',
        )
      ).stdout,
    ).toContain('Replaced');
    expect(parseServices(stored(user), '').services).toMatchObject([
      { methods: ['GET', 'HEAD'], auth: { key: 'acme-key', header: 'X-Key', prefix: 'k=' } },
    ]);
    expect((await user.cli(['service', 'list'])).stdout).toMatch(
      /acme +\*.example.com +api-key +GET,HEAD +acme-key +needs acme-key/,
    );
  });

  test.each([
    ['', '"acme" is not in the catalog'],
    ['--host a.example', '--auth-type must be one of'],
    ['--host a.example --auth-type bearer', '--token-key is missing'],
    ['--auth-type passthrough', '--host is missing'],
    [
      '--host a.example --auth-type passthrough --token-key A',
      '--token-key does not go with --auth-type passthrough',
    ],
  ])('%j is refused in terms of the flags', async (flags, message) => {
    const { status, stderr } = await newUser().cli([
      'service',
      'add',
      'acme',
      ...flags.split(' ').filter(Boolean),
    ]);
    expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  });
});

test.each([
  ['Stripe', 'Did you mean: agent-vault service add stripe\n'],
  ['hugging-face', 'Did you mean: agent-vault service add huggingface\n'],
  ['github --host git.example.com', `The catalog's "github" has its hosts, and takes no --host`],
])('service add %s says how the catalog has it', async (words, message) => {
  const { status, stderr } = await newUser().cli(['service', 'add', ...words.split(' ')]);
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
});

test('every entry of the catalog is a valid service with a secret, a variable and a source', async () => {
  const { catalog } = JSON.parse((await newUser().cli(['service', 'catalog', '--json'])).stdout);
  expect(catalog.length).toBeGreaterThanOrEqual(25);
  const { services } = parseServices(
    JSON.stringify({
      services: catalog.flatMap(({ name }) => fromCatalog(name, `${name}.example.com`)),
    }),
    'catalog',
  );
  for (const service of services.filter(
    ({ name, auth }) => auth.type !== 'passthrough' || name === 'telegram',
  ))
    expect(
      [keysOf(service), Object.keys(variablesOf(service))].map(({ length }) => length > 0),
    ).toEqual([true, true]);
  for (const { docs } of catalog) expect(docs).toMatch(/^https:\/\//);
});

test('a run names a missing secret at its start, and rm says which services use one', async () => {
  const user = newUser();
  await user.cli(['service', 'add', 'github']);
  expect((await user.cli(['run', '--', 'true'])).stderr).toMatch(
    /^agent-vault: .*"github-token".*github, github-uploads, github-git.*\n$/,
  );
  await user.set('github-token', 'value-0001');
  const terminal = user.terminal(['rm', 'github-token']);
  await terminal.waitFor('[y/N]');
  expect(terminal.screen()).toContain('is used by the service github, ');
});
