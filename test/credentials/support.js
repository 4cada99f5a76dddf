// Authorization servers and APIs for the kinds of credential whose tokens expire.
import { createPrivateKey, createPublicKey, randomBytes, verify } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { LivePolicy } from '../../src/run/policy.ts';
import { readValues, updateVault } from '../../src/vault/store.ts';
import { startProxy } from '../proxy/support.js';
import { certificates, newApiUser, startApi } from '../support/api.js';
import { scratch } from '../support/cli.js';
import { newSandboxUser } from '../support/sandbox.js';

export const API = 'https://api.example.test';
export const AUTH = 'https://auth.example.test';
export const random = () => randomBytes(18).toString('hex');

/** The mock server's own, since a new one takes a fifth of a second. */
export const rsaKey = (type = 'pkcs8') =>
  createPrivateKey(certificates.key).export({ type, format: 'pem' });

/** A JWT's claims, if this key signed it. */
export function verified(jwt, key) {
  const [head, claims, signature = ''] = jwt.split('.');
  const signed = Buffer.from(`${head}.${claims}`);
  if (!verify('sha256', signed, createPublicKey(key), Buffer.from(signature, 'base64url'))) return;
  return JSON.parse(Buffer.from(claims, 'base64url'));
}

/** `handle` gets a request with its `body` and `form`, and gives a status and what to send as JSON. */
export const serve = (handle) => async (request, response) => {
  const body = String(await buffer(request));
  const form = Object.fromEntries(new URLSearchParams(body));
  const [status, fields] = await handle(Object.assign(request, { body, form }), response);
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(fields));
};

/** Rotates refresh tokens, and has an API that echoes. `before` may delay or replace a token's reply. */
export async function startIssuer({ lifetime = 3600, secretIn = 'basic', upgrade } = {}) {
  const issuer = { secret: random(), refresh: random(), live: new Set(), asked: [], calls: [] };
  issuer.via = await startApi(
    serve(async ({ url, headers: { authorization = '' }, body, form }, response) => {
      if (url !== '/token') {
        issuer.calls.push({ url, authorization, body });
        await issuer.onCall?.(response);
        const isLive = issuer.live.has(authorization.slice(7)) && url !== '/never';
        return [isLive ? 200 : 401, { authorization, body }];
      }
      issuer.asked.push(form);
      const instead = await issuer.before?.();
      if (instead) return instead;
      const given =
        secretIn === 'form' ? form.client_secret : atob(authorization.slice(6)).slice(4);
      if (given !== issuer.secret) return [401, { error: 'invalid_client' }];
      const rotates = form.grant_type === 'refresh_token';
      if (rotates && form.refresh_token !== issuer.refresh)
        return [400, { error: 'invalid_grant', error_description: `no ${form.refresh_token}` }];
      const token = random();
      issuer.live.add(token);
      const refresh = rotates ? (issuer.refresh = random()) : undefined;
      return [200, { access_token: token, expires_in: lifetime, refresh_token: refresh }];
    }),
    { upgrade },
  );
  return issuer;
}

export const oauth2 = (more, name = 'acme') => ({
  name,
  host: 'api.example.test',
  auth: {
    type: 'oauth2',
    token_url: `${AUTH}/token`,
    client_id: { value: 'app' },
    client_secret: 'secret',
    ...more,
  },
});

export async function newVault(services, values) {
  const dir = scratch();
  const set = (more) =>
    updateVault(dir, (vault) => Object.entries(more).forEach((entry) => vault.set(...entry)));
  await set(values);
  writeFileSync(join(dir, 'services.yaml'), JSON.stringify({ services }));
  return { dir, set, get: (key) => readValues(dir).get(key) };
}

/** A run's proxy and policy, in this process. */
export async function startRun({ dir }, via, allowed = []) {
  const policy = new LivePolicy({
    ...{ runId: 'test', vaultDir: dir, project: dir, env: {}, notify() {} },
    ...{ agentVariables: [], held: [], bound: [], writable: [], allowed, egress: 'strict' },
  });
  return Object.assign(await startProxy({ via, options: { policy: () => policy.current() } }), {
    policy,
  });
}

/** Moves the wall clock on, until the test ends. */
export function later(seconds, { onTestFinished }) {
  const now = Date.now();
  vi.useFakeTimers({ toFake: ['Date'], now: now + seconds * 1000 });
  onTestFinished(() => void vi.useRealTimers());
}

/** A user whose every request goes to the mock. */
export function userOf({ proxyPort }, sandboxed = false) {
  const env = { HTTPS_PROXY: `http://127.0.0.1:${proxyPort}` };
  const user = sandboxed ? newSandboxUser(env) : Object.assign(newApiUser(env), { own() {} });
  user.add = async (words) => {
    const added = await user.cli(['service', 'add', ...words.trim().split(/\s+/)]);
    expect(added.status, added.stderr).toBe(0);
    return added;
  };
  return user;
}
