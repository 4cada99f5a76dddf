// Against oidc-provider, which revokes a whole login when a spent refresh token comes back.
import { createRequire } from 'node:module';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, fetch } from 'undici';
import net from 'node:net';
import tls from 'node:tls';
import { describe, expect, test } from 'vitest';
import { readValues } from '../../src/vault/store.ts';
import { CLIENTS } from '../clients/support.js';
import { certificates, startApi } from '../support/api.js';
import { engine } from '../support/sandbox.js';
import { API, AUTH, random, serve, userOf } from './support.js';

const DEVICE = 'urn:ietf:params:oauth:grant-type:device_code';

async function startProvider() {
  const { default: Provider } = await import(createRequire(`${CLIENTS}/`).resolve('oidc-provider'));
  const world = { secret: `${random()}+/ :`, issued: [] };
  const provider = new Provider(AUTH, {
    clients: [
      {
        client_id: 'cli',
        application_type: 'native',
        token_endpoint_auth_method: 'none',
        redirect_uris: ['http://127.0.0.1/callback', 'http://localhost/back'],
        grant_types: ['authorization_code', 'refresh_token', DEVICE],
      },
      {
        client_id: 'robot',
        client_secret: world.secret,
        response_types: [],
        grant_types: ['client_credentials'],
      },
    ],
    features: { deviceFlow: { enabled: true }, clientCredentials: { enabled: true } },
    rotateRefreshToken: true,
    pkce: { required: () => true },
    cookies: { keys: [random()] },
  });
  provider.on('grant.success', ({ body }) => world.issued.push(body));
  const api = serve(async ({ headers: { authorization = '' } }) => {
    const value = authorization.slice(7);
    const token =
      (await provider.AccessToken.find(value)) ?? (await provider.ClientCredentials.find(value));
    await world.onCall?.();
    return token ? [200, { who: token.accountId ?? token.clientId, value }] : [401, {}];
  });
  const own = provider.callback();
  world.via = await startApi((request, response) =>
    (request.headers.host.startsWith('auth.') ? own : api)(request, response),
  );
  return world;
}

/** Plays the person: follows redirects and sends each form, until a page has none. */
async function browse({ port }, url, { cancel = false } = {}) {
  const dispatcher = new Agent({
    connect({ protocol, port: own, hostname }, done) {
      const secure = { host: '127.0.0.1', port, servername: hostname, ca: certificates.ca };
      const ready = () => done(null, socket);
      const socket =
        protocol === 'https:' ? tls.connect(secure, ready) : net.connect(own, '127.0.0.1', ready);
    },
  });
  const cookies = new Map();
  for (let body; ;) {
    const headers = { cookie: [...cookies].map((pair) => pair.join('=')).join('; ') };
    const method = body ? 'POST' : 'GET';
    const response = await fetch(url, { method, body, headers, dispatcher, redirect: 'manual' });
    for (const line of response.headers.getSetCookie()) cookies.set(...line.split(/[=;]/, 2));
    const page = await response.text();
    const abort = cancel && /href="([^"]*abort)"/.exec(page)?.[1];
    const link = response.headers.get('location') || abort;
    const action = /<form[^>]* action="([^"]*)"/.exec(page)?.[1];
    if (!link && !action) return dispatcher.destroy().then(() => response.status);
    const hidden = [...page.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
    const fields = [...hidden.map((match) => match.slice(1)), ['login', 'me'], ['password', 'any']];
    [url, body] = [new URL(link || action, url), link ? undefined : new URLSearchParams(fields)];
  }
}

async function logIn(user, via, flags = [], person = (url) => browse(via, url)) {
  const login = user.start(['service', 'login', 'acme', ...flags]);
  const page = () => /^https:\S+\n/m.exec(login.output().stderr)?.[0];
  await expect.poll(page, { timeout: 60_000 }).toBeDefined();
  await person(page().trim());
  return login.done;
}

const SERVICE = `acme --host api.example.test --auth-type oauth2 --token-url ${AUTH}/token`;
const PERSON = `${SERVICE} --client-id cli --scopes openid,offline_access
  --authorization-url ${AUTH}/auth --device-url ${AUTH}/device/auth`;
const CALL = `curl -sS ${API}/`;

describe.skipIf(!CLIENTS)('with oidc-provider', () => {
  test('a login by PKCE lasts through runs at once and a kill -9', async () => {
    const world = await startProvider();
    const user = userOf(world.via);
    expect((await user.add(PERSON)).stderr).toContain(
      'Add it with: agent-vault service login acme',
    );
    const early = await user.sh(CALL);
    expect(JSON.parse(early.stdout).command).toBe('agent-vault service login acme');

    const login = await logIn(user, world.via, [], async (url) => {
      const back = new URL(url).searchParams.get('redirect_uri');
      expect(await browse(world.via, `${back}?code=other&state=other`)).toBe(400);
      expect(await browse(world.via, url)).toBe(200);
    });
    expect(login.stdout).toContain('✓ Logged in');
    const runs = await Promise.all([1, 2, 3].map(() => user.sh(`${CALL}; env >&2`)));
    for (const { stdout } of runs) expect(JSON.parse(stdout).who).toBe('me');

    const killed = user.start(['run', '--', 'sh', '-c', CALL]);
    world.onCall = () => killed.child.kill('SIGKILL');
    expect((await killed.done).signal).toBe('SIGKILL');
    expect(JSON.parse((await user.sh(CALL)).stdout).who).toBe('me');

    expect(world.issued).toHaveLength(6);
    expect(readValues(user.vaultDir).get('acme-refresh-token')).toBe(world.issued[5].refresh_token);
    const shown = JSON.stringify([login, ...runs].map(({ stdout, stderr }) => stdout + stderr));
    const log = readFileSync(join(user.vaultDir, 'audit.jsonl'), 'utf8');
    for (const { access_token: access, refresh_token: refresh } of world.issued)
      for (const token of [access, refresh]) expect(shown + log).not.toContain(token);
  });

  test.for([false, ...(engine ? [true] : [])])(
    'a login by device code (sandboxed: %s)',
    async (sandboxed) => {
      const world = await startProvider();
      const user = userOf(world.via, sandboxed);
      await user.add(PERSON);
      const login = await logIn(user, world.via, ['--device']);
      expect(login.stderr).toMatch(/give the code \w{4}-\w{4}/);
      const { stdout } = await user.sh(CALL);
      expect(JSON.parse(stdout)).toEqual({ who: 'me', value: expect.stringMatching(/^\*+$/) });
      expect(readValues(user.vaultDir).get('acme-refresh-token')).toBe(
        world.issued[1].refresh_token,
      );
    },
  );

  test('a login that is cancelled, or would not last, stores nothing and says why', async () => {
    const world = await startProvider();
    const user = userOf(world.via);
    await user.add(PERSON.replace(',offline_access', ''));
    const cancelled = await logIn(user, world.via, [], (url) =>
      browse(world.via, url, { cancel: true }),
    );
    expect([cancelled.status, cancelled.stderr]).toEqual([
      1,
      expect.stringContaining('access_denied'),
    ]);
    const free = net.createServer().listen(0, '127.0.0.1');
    await new Promise((resolve) => free.once('listening', resolve));
    const redirect = ['--redirect', `http://localhost:${free.address().port}/back`];
    expect((await user.cli(['service', 'login', 'acme', ...redirect])).stderr).toContain(
      'Cannot listen',
    );
    free.close();
    expect((await logIn(user, world.via, redirect)).stderr).toContain('gave no refresh token');
    expect(readValues(user.vaultDir).size).toBe(0);
  });

  test('a client that discovers the server and does its own exchange holds no token', async () => {
    const world = await startProvider();
    const user = userOf(world.via);
    await user.set('acme-secret', world.secret);
    await user.add(`${SERVICE} --client-id robot --client-secret-key acme-secret`);
    const script = `field() { sed "s/.*\\"$1\\":\\"\\([^\\"]*\\).*/\\1/"; }
      url=$(curl -sS ${AUTH}/.well-known/openid-configuration | field token_endpoint)
      token=$(curl -sS -u "robot:$ACME_SECRET" -d grant_type=client_credentials "$url" | field access_token)
      echo "$token"; ${CALL} -H "Authorization: Bearer $token"`;
    const { stdout } = await user.sh(script, ['--egress', 'strict']);
    expect(stdout).toMatch(/^__agent-vault-access-token__\n\{"who":"robot","value":"\*+"\}$/);
    expect(world.issued).toHaveLength(1);
  });
});
