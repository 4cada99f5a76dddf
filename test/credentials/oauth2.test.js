import { once } from 'node:events';
import { cpSync, mkdirSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { ACCESS_PLACEHOLDER } from '../../proxy/auth/tokens/types.ts';
import { allFromFlags } from '../../src/services/flags.ts';
import { parseServices } from '../../src/services/parse.ts';
import { originOf } from '../../src/vault/rotating.ts';
import { newUser, root, scratch } from '../support/cli.js';
import { API, AUTH, later, newVault, oauth2, random, startIssuer, startRun } from './support.js';

const REFRESHING = { refresh_token: 'refresh', device_url: `${AUTH}/device` };

async function setUp(auth, options) {
  const issuer = await startIssuer(options);
  const vault = await newVault([oauth2(auth)], { secret: issuer.secret, refresh: issuer.refresh });
  const run = await startRun(vault, issuer.via);
  const get = async (on = run) => (await on.fetch(`${API}/`)).status;
  return { issuer, vault, run, get };
}

const many = (count, act) => Promise.all(Array.from({ length: count }, () => act()));

describe('an access token', () => {
  test(
    'is got once for thirty requests, once more after their 401s, and never seen',
    { tags: 'heavy' },
    async () => {
      const { issuer, run, get } = await setUp({ scopes: ['a', 'b'], params: { audience: 'api' } });
      issuer.before = () => sleep(200);
      expect(new Set(await many(30, get))).toEqual(new Set([200]));
      expect(issuer.asked).toEqual([
        { grant_type: 'client_credentials', scope: 'a b', audience: 'api' },
      ]);
      issuer.live.clear();
      expect(new Set(await many(30, get))).toEqual(new Set([200]));
      expect(issuer.asked).toHaveLength(2);
      expect((await run.fetch(`${API}/`)).json().authorization).toBe(`Bearer ${'*'.repeat(36)}`);
      expect(run.log[0]).toMatchObject({ decision: 'injected', service: 'acme', keys: ['secret'] });
    },
  );

  test('is renewed before it expires, and serves on while the server is down', async (context) => {
    const { issuer, get } = await setUp();
    await get();
    later(3500, context);
    await get();
    expect(issuer.asked).toHaveLength(1);
    issuer.before = () => [503, {}];
    later(50, context);
    expect([await get(), issuer.asked.length]).toEqual([200, 2]);
    later(60, context);
    expect(await get()).toBe(502);
    issuer.before = undefined;
    later(6, context);
    expect(await get()).toBe(200);
    expect(new Set(issuer.calls.map((call) => call.authorization)).size).toBe(2);
  });

  test('a 401 repeats a request whose body was kept, and renews for the next after any other', async () => {
    const { issuer, run, get } = await setUp();
    const post = (body, headers) => run.fetch(`${API}/`, { method: 'POST', body, headers });
    await get();
    issuer.live.clear();
    expect((await post('small')).json().body).toBe('small');
    for (const [body, headers] of [
      ['x'.repeat(300_000)],
      ['y', { 'Transfer-Encoding': 'chunked' }],
    ]) {
      issuer.live.clear();
      expect((await post(body, headers)).status).toBe(401);
      expect(issuer.calls.filter((call) => call.body === body)).toHaveLength(1);
      expect((await post(body, headers)).status).toBe(200);
    }
  });

  test('an API that turns down every token causes one renewal, and its 401 arrives', async () => {
    const { issuer, run } = await setUp();
    for (let i = 0; i < 5; i++) expect((await run.fetch(`${API}/never`)).status).toBe(401);
    expect([issuer.asked.length, issuer.calls.length]).toEqual([2, 6]);
  });

  test('a gRPC status of UNAUTHENTICATED counts as a 401', async () => {
    const { issuer, get } = await setUp();
    await get();
    issuer.onCall = (response) => {
      issuer.onCall = undefined;
      response.setHeader('grpc-status', '16');
    };
    expect([await get(), issuer.asked.length, issuer.calls.length]).toEqual([200, 2, 3]);
  });

  test('a server that wants the secret in the form gets it there from then on', async () => {
    const { issuer, get } = await setUp({}, { secretIn: 'form' });
    expect(await get()).toBe(200);
    issuer.live.clear();
    expect([await get(), issuer.asked.length]).toEqual([200, 3]);
  });

  test('a wrong secret is refused with its cure, which works at once', async () => {
    const { issuer, vault, run, get } = await setUp();
    await vault.set({ secret: random() });
    const refused = (await run.fetch(`${API}/`)).json();
    expect(refused).toMatchObject({ error: 'token_failed', command: 'agent-vault set secret' });
    await get();
    expect([issuer.asked.length, issuer.calls.length, run.warnings.length]).toEqual([2, 0, 1]);
    await vault.set({ secret: issuer.secret });
    expect(await get()).toBe(200);
  });
});

describe('a refresh token', () => {
  test('is stored before the API is called, and two runs neither reuse one nor chase each other', async () => {
    const { issuer, vault, run, get } = await setUp(REFRESHING);
    const other = await startRun(vault, issuer.via);
    issuer.before = () => sleep(100);
    for (let round = 0; round < 3; round++)
      expect(await Promise.all([get(run), get(other)])).toEqual([200, 200]);
    expect(issuer.asked).toHaveLength(2);
    let stored;
    issuer.live.clear();
    issuer.onCall = () => (stored = vault.get('refresh'));
    await get();
    expect(stored).toBe(issuer.refresh);
  });

  test('a run that ends during a renewal waits to store it', async () => {
    const { issuer, vault, run, get } = await setUp(REFRESHING);
    const first = issuer.refresh;
    issuer.before = () => sleep(300);
    get().catch(() => {});
    await expect.poll(() => issuer.asked).toHaveLength(1);
    await run.close();
    expect(vault.get('refresh')).toBe(issuer.refresh);
    expect(issuer.refresh).not.toBe(first);
  });

  test('one that the vault cannot take is kept until it can, and nothing is sent meanwhile', async (context) => {
    const { issuer, vault, run, get } = await setUp(REFRESHING);
    const store = join(vault.dir, 'vault.json');
    issuer.before = () => void (renameSync(store, `${store}.away`), mkdirSync(store));
    expect([await get(), issuer.calls.length]).toEqual([502, 0]);
    expect(run.warnings.join()).toContain('It is lost if this run ends');
    rmdirSync(store);
    renameSync(`${store}.away`, store);
    issuer.before = undefined;
    later(6, context);
    expect([await get(), vault.get('refresh')]).toEqual([200, issuer.refresh]);
  });

  test("a new login takes effect at once, and a renewal does not overwrite the user's", async () => {
    const { issuer, vault, get } = await setUp(REFRESHING);
    await get();
    await vault.set({ refresh: (issuer.refresh = random()) });
    const mine = random();
    issuer.before = () => vault.set({ refresh: mine });
    expect([await get(), issuer.asked.length, vault.get('refresh')]).toEqual([200, 2, mine]);
  });

  test('its rotation leaves a WebSocket open, and a new login closes it', async () => {
    const server = new WebSocketServer({ noServer: true });
    const upgrade = (...parts) =>
      server.handleUpgrade(...parts, (peer) => peer.on('message', (data) => peer.send(data)));
    const { issuer, vault, run, get } = await setUp(REFRESHING, { upgrade });
    const socket = await run.open(API);
    const client = new WebSocket('wss://api.example.test/', { createConnection: () => socket });
    await once(client, 'open');
    const closed = once(client, 'close');
    issuer.live.clear();
    expect([await get(), await get(), issuer.asked.length]).toEqual([200, 200, 2]);
    client.send('still here');
    expect(String(await Promise.race([once(client, 'message'), closed]))).toContain('still here');
    await vault.set({ refresh: random() });
    await closed;
  });

  test('the stored record of its rotations still opens', () => {
    const dir = scratch();
    cpSync(join(root, 'test/fixtures/rotating-origin-1.txt'), join(dir, 'rotating/key/origin'));
    const [first, third, other] = ['first', 'third', 'other'].map((one) =>
      originOf(dir, 'key', one),
    );
    expect(third).toBe(first);
    expect(other).not.toBe(first);
  });

  test('a revoked one names `service login`, and is not quoted', async () => {
    const { issuer, vault, run } = await setUp(REFRESHING);
    issuer.refresh = random();
    const { text, json } = await run.fetch(`${API}/`);
    expect(json().command).toBe('agent-vault service login acme');
    expect(run.warnings.join()).toContain('invalid_grant: no ****');
    expect(text + run.warnings).not.toContain(vault.get('refresh'));
  });
});

describe("a client's own request for a token", () => {
  const ask = (run, form, headers) =>
    run.fetch(`${AUTH}/token`, {
      method: 'POST',
      body: String(new URLSearchParams(form)),
      headers,
    });
  const [secret, refresh] = ['__agent-vault.secret__', '__agent-vault.refresh__'];

  test('gets a placeholder that works, for each service at that URL, and no other grant', async () => {
    const issuer = await startIssuer();
    const second = {
      ...oauth2({ client_secret: null, ...REFRESHING }, 'b'),
      host: 'b.example.test',
    };
    const vault = await newVault([oauth2(), second], { secret: issuer.secret, refresh: random() });
    const run = await startRun(vault, issuer.via);
    const answers = [
      await ask(run, { grant_type: 'client_credentials', client_secret: secret }),
      await ask(
        run,
        { grant_type: 'client_credentials' },
        { Authorization: `Basic ${btoa(`app:${secret}`)}` },
      ),
      await ask(run, { grant_type: 'refresh_token', refresh_token: refresh }),
    ];
    for (const { json } of answers) expect(json().access_token).toBe(ACCESS_PLACEHOLDER);
    expect(answers[2].json().refresh_token).toBe(refresh);
    const other = await ask(run, { grant_type: 'authorization_code', client_secret: secret });
    expect([other.json().error, issuer.asked]).toEqual(['endpoint_denied', []]);
    expect(run.log[0]).toMatchObject({ decision: 'answered', status: 200, keys: [] });
    const called = await run.fetch(`${API}/?access_token=${ACCESS_PLACEHOLDER}`, {
      headers: { Authorization: `Bearer ${ACCESS_PLACEHOLDER}` },
    });
    expect([called.status, issuer.calls[0].url]).toEqual([200, '/']);
  });

  test('for another login passes untouched where the host is allowed, and only there', async () => {
    const { issuer, vault, run } = await setUp();
    const form = { grant_type: 'refresh_token', refresh_token: random() };
    expect((await ask(run, form)).json().error).toBe('host_not_allowed');
    issuer.before = () => [200, { access_token: 'its own' }];
    const open = await startRun(vault, issuer.via, [{ host: 'auth.example.test' }]);
    expect((await ask(open, form)).json()).toEqual({ access_token: 'its own' });
    expect(issuer.asked).toEqual([form]);
  });
});

test.each([
  [{ token_url: 'http://auth.example.test/token' }, 'token_url must be a whole https:// URL'],
  [{ client_secret: null }, 'client_secret is missing'],
  [{ grant: 'refresh_token' }, 'refresh_token is missing'],
  [{ grant: 'client_credentials', refresh_token: 'r' }, 'refresh_token does not go with'],
  [{ grant: 'password' }, 'grant must be client_credentials or refresh_token'],
  [{ client_id: '12.apps.example' }, 'or be written as { value: THE-ID }'],
  [{ params: { scope: 'all' } }, 'cannot be a parameter of the grant'],
])('a services file with %j is refused', (auth, fault) => {
  expect(() => parseServices(JSON.stringify({ services: [oauth2(auth)] }), 'file')).toThrow(fault);
});

const APP = {
  'auth-type': 'github-app',
  'app-id': '1',
  'installation-id': '2',
  'private-key-key': 'k',
};
test.each([
  [{ 'auth-type': 'oauth2', host: 'a.test', 'client-id': 'a' }, '--token-url is missing'],
  [
    { 'auth-type': 'oauth2', host: 'a.test', 'client-id': 'a', 'token-url': AUTH },
    '--client-secret-key is missing',
  ],
  [{ 'auth-type': 'google', 'token-url': AUTH }, '--token-url does not go with --auth-type google'],
  [{ ...APP, repositories: '' }, '--repositories needs a repository'],
  [{ ...APP, repositories: 'me/web' }, 'without its owner'],
  [{ ...APP, permissions: 'contents' }, '--permissions must give each permission read'],
  [{ ...APP, host: '*.example.test' }, '--api-url is needed with this host'],
])('the flags %j are refused', (flags, fault) => {
  expect(() => allFromFlags('acme', flags)).toThrow(fault);
});

test('adding an app names its key file, and an earlier service that would go first', async () => {
  const user = newUser();
  const flags = Object.entries(APP).flatMap(([flag, value]) => [`--${flag}`, value]);
  const add = async () => (await user.cli(['service', 'add', 'bot', ...flags])).stderr;
  await user.cli(['service', 'add', 'github']);
  expect(await add()).toMatch(/set k --stdin < FILE\.pem\n.*service disable github\n$/);
  await user.cli(['service', 'disable', 'github']);
  expect(await add()).not.toContain('goes first');
});
