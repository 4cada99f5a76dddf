// SDKs that sign their own request for a token, against mocks that verify the real key's signature.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { rsaKeyOf } from '../../proxy/auth/tokens/jwt.ts';
import { allFromFlags } from '../../src/services/flags.ts';
import { CLIENTS } from '../clients/support.js';
import { startApi } from '../support/api.js';
import { root } from '../support/cli.js';
import { engine } from '../support/sandbox.js';
import {
  API,
  AUTH,
  rsaKey,
  newVault,
  random,
  serve,
  startRun,
  userOf,
  verified,
} from './support.js';

const KEY = rsaKey('pkcs1');
const EMAIL = 'robot@project.example.test';
const account = (more) =>
  JSON.stringify(
    {
      type: 'service_account',
      project_id: 'project',
      client_email: EMAIL,
      private_key: KEY,
      ...more,
    },
    null,
    2,
  );

/** Plays Google and GitHub. Its API tells what the token was minted for, and echoes it. */
async function startProviders() {
  const minted = new Map();
  const mint = (terms) => [...minted.set(random(), terms).keys()].at(-1);
  const via = await startApi(
    serve(({ url, body, form, headers: { host, authorization = '' } }) => {
      const [scheme, given = ''] = authorization.split(' ');
      if (url === '/token') {
        const claims = verified(form.assertion, KEY);
        if (claims?.aud !== `https://${host}/token`) return [400, { error: 'invalid_grant' }];
        return [
          200,
          { access_token: mint({ scope: claims.scope, sub: claims.sub }), expires_in: 3599 },
        ];
      }
      if (/\/(installation|access_tokens)$/.test(url)) {
        if (verified(given, KEY)?.iss !== 7)
          return [401, { message: 'A JSON web token could not be decoded' }];
        if (url.endsWith('/installation')) return [200, { id: 42, jwt: given }];
        const expiry = new Date(Date.now() + 3_600_000);
        return [201, { token: mint({ url, ...JSON.parse(body) }), expires_at: expiry }];
      }
      const token = scheme === 'Basic' ? atob(given).replace('x-access-token:', '') : given;
      return minted.has(token) ? [200, { ...minted.get(token), scheme, token }] : [401, {}];
    }),
  );
  return { via, minted };
}

const STARS = '*'.repeat(36);
const lineOf = (pem) => pem.split('\n')[5];

const GOOGLE = `
  const { GoogleAuth } = require('google-auth-library');
  const url = 'https://cloudcode-pa.googleapis.com/v1/things';
  const scoped = await new GoogleAuth({ scopes: 'https://example.test/all' }).getClient();
  const selfSigned = await new GoogleAuth({ credentials: JSON.parse(process.env.GCP_KEY) }).getClient();
  report({
    token: (await scoped.getAccessToken()).token,
    calls: [(await scoped.request({ url })).data, (await selfSigned.request({ url })).data],
    idToken: await scoped.fetchIdToken('x').catch((error) => error.message),
    file: readFileSync(process.env.GOOGLE_APPLICATION_CREDENTIALS, 'utf8'),
  });`;

const OCTOKIT = `
  const { App, Octokit } = await import(require.resolve('octokit'));
  const app = new App({ appId: process.env.GITHUB_APP_ID, privateKey: process.env.APP_KEY });
  const { data: found } = await app.octokit.rest.apps.getRepoInstallation({ owner: 'me', repo: 'web' });
  const get = async (client) => (await client.rest.repos.get({ owner: 'me', repo: 'web' })).data;
  const octokit = await app.getInstallationOctokit(found.id);
  const git = 'https://github.com/me/web.git/info/refs?service=git-upload-pack';
  report({
    found,
    token: (await octokit.auth({ type: 'installation' })).token,
    calls: [await get(octokit), await get(new Octokit({ auth: process.env.GITHUB_TOKEN }))],
    git: await (await fetch(git)).json(),
    other: await get(await app.getInstallationOctokit(43)).catch((error) => error.message),
    file: readFileSync(process.env.APP_KEY_PATH, 'utf8'),
  });`;

async function runScript(user, sandboxed, script) {
  // On the host, the fetch of Node 20 reads no proxy variable.
  const viaProxy = `const undici = require(${JSON.stringify(join(root, 'node_modules/undici'))});
    undici.setGlobalDispatcher(new undici.EnvHttpProxyAgent());`;
  user.write(
    'main.mjs',
    `import { readFileSync } from 'node:fs';
    import { createRequire } from 'node:module';
    process.env.METADATA_SERVER_DETECTION = 'none';
    const require = createRequire('${sandboxed ? '/opt/node_modules' : CLIENTS}/');
    const report = (all) => console.log(JSON.stringify({ ...all, env: process.env }));
    ${sandboxed ? '' : viaProxy}${script}`,
  );
  user.own();
  const flags = sandboxed ? ['--mount', `${CLIENTS}:/opt/node_modules:ro`] : ['--egress', 'strict'];
  const { stdout, stderr, status } = await user.sh('node main.mjs', flags);
  expect(status, stderr).toBe(0);
  expect(stdout + stderr).not.toContain(lineOf(KEY));
  return JSON.parse(stdout);
}

// These name the providers' real hosts, which only the test bed keeps out of reach.
describe.skipIf(!CLIENTS || !engine || !process.env.TESTBED_OUTSIDE).each([false, true])(
  'sandboxed: %s',
  (sandboxed) => {
    test('google-auth-library works with a throw-away key, and holds no token', async () => {
      const { via, minted } = await startProviders();
      const user = userOf(via, sandboxed);
      await user.set('gcp-key', `\ufeff${account()}\n`.replaceAll('\n', '\r\n'));
      await user.add('gcp --auth-type google --service-account-key gcp-key --scopes read');
      const { token, calls, idToken, file } = await runScript(user, sandboxed, GOOGLE);
      expect(token).toBe('__agent-vault-access-token__');
      expect(calls).toEqual(Array(2).fill({ scope: 'read', scheme: 'Bearer', token: STARS }));
      expect(idToken).toContain('endpoint_denied');
      expect(JSON.parse(file)).toMatchObject({ client_email: EMAIL, project_id: 'project' });
      expect(rsaKeyOf(JSON.parse(file).private_key).equals(rsaKeyOf(KEY))).toBe(false);
      expect(minted.size).toBe(1);
    });

    test('Octokit and git get a narrowed token that they never hold', async () => {
      const { via, minted } = await startProviders();
      const user = userOf(via, sandboxed);
      await user.set('app-key', KEY);
      await user.add(`bot --auth-type github-app --app-id 7 --installation-id 42
      --private-key-key app-key --repositories web --permissions contents=read,issues=write`);
      const { found, token, calls, git, other, file } = await runScript(user, sandboxed, OCTOKIT);
      const terms = {
        url: '/app/installations/42/access_tokens',
        repositories: ['web'],
        permissions: { contents: 'read', issues: 'write' },
        token: STARS,
      };
      expect(found).toEqual({ id: 42, jwt: expect.stringMatching(/^\*+$/) });
      expect(token).toBe('__agent-vault-access-token__');
      expect(calls).toEqual(Array(2).fill({ ...terms, scheme: 'Bearer' }));
      expect(git).toEqual({ ...terms, scheme: 'Basic' });
      expect(other).toContain('installation 42, and no other');
      expect(rsaKeyOf(file).equals(rsaKeyOf(KEY))).toBe(false);
      expect(minted.size).toBe(1);
    });
  },
);

describe('a Google service', () => {
  const service = (host, more) => ({
    name: 'gcp',
    host,
    auth: { type: 'google', key: 'key', ...more },
  });
  const values = { key: account({ token_uri: `${AUTH}/token` }) };

  test(
    'mints no token or key for the agent, unless it names that host',
    { tags: 'heavy' },
    async () => {
      const { via } = await startProviders();
      const post = async (host, path) => {
        const run = await startRun(await newVault([service(host)], values), via);
        return (
          await run.fetch(`${API}/v1/projects/-/serviceAccounts/a@b.c${path}`, { method: 'POST' })
        ).status;
      };
      for (const path of [':generateAccessToken', '%3AsignJwt', '/keys'])
        expect([await post('*.example.test', path), await post('api.example.test', path)]).toEqual([
          403, 200,
        ]);
      expect(await post('*.example.test', ':getIamPolicy')).toBe(200);
    },
  );

  test('acts as its subject, and a client that asks for another is refused', async () => {
    const { via } = await startProviders();
    const vault = await newVault(
      [service('api.example.test', { subject: 'me@example.test' })],
      values,
    );
    const run = await startRun(vault, via);
    expect((await run.fetch(`${API}/`)).json().sub).toBe('me@example.test');
    const ask = async (sub) => {
      const claims = Buffer.from(JSON.stringify({ iss: EMAIL, sub })).toString('base64url');
      return (await run.fetch(`${AUTH}/token`, { method: 'POST', body: `assertion=a.${claims}.c` }))
        .status;
    };
    expect([await ask('me@example.test'), await ask('you@example.test')]).toEqual([200, 403]);
  });

  test("leaves alone an API key, a signed URL and the Gemini CLI's sign-in", async () => {
    const { via } = await startProviders();
    const flags = { 'auth-type': 'google', 'service-account-key': 'key' };
    const [usual] = allFromFlags('gcp', flags);
    const run = await startRun(await newVault([{ ...usual, host: '*.example.test' }], values), via);
    const arrives = async (path, headers) => {
      await run.fetch(API + path, { headers });
      return via.seen.at(-1).headers.authorization;
    };
    const own = { Authorization: 'Bearer its-own' };
    expect(await arrives('/v1/models', { 'X-Goog-Api-Key': 'its-own' })).toBeUndefined();
    expect(await arrives('/bucket/file?X-Goog-Signature=00')).toBeUndefined();
    expect(await arrives('/v1internal:generateContent', own)).toBe('Bearer its-own');
    expect(await arrives('/v1/models?key=a', own)).toMatch(/^Bearer \w{36}$/);
  });

  test('answers a client whose key file was made before the key was set', async () => {
    const { via } = await startProviders();
    const vault = await newVault([service('api.example.test')], {});
    const run = await startRun(vault, via);
    const { client_email: iss } = JSON.parse(run.policy.latest.services[0].minting.standIn.text());
    await vault.set(values);
    const body = `assertion=a.${Buffer.from(JSON.stringify({ iss })).toString('base64url')}.c`;
    expect((await run.fetch(`${AUTH}/token`, { method: 'POST', body })).status).toBe(200);
  });

  test.each(['not JSON', '{"type":"authorized_user"}'])('whose key is %s says so', async (key) => {
    const { via } = await startProviders();
    const run = await startRun(await newVault([service('api.example.test')], { key }), via);
    expect((await run.fetch(`${API}/`)).json()).toMatchObject({
      error: 'secret_unusable',
      command: 'agent-vault set key --stdin < FILE.json',
    });
  });
});

test("an Enterprise Server's app leaves a kept token alone, and uses its JWT only to look", async () => {
  const { via } = await startProviders();
  const auth = { type: 'github-app', app_id: 7, installation_id: 42, private_key: 'key' };
  const vault = await newVault([{ host: 'api.example.test', auth, keep: ['/lfs/*'] }], {
    key: KEY,
  });
  const run = await startRun(vault, via);
  const own = { headers: { Authorization: 'Bearer its-own' } };
  expect((await run.fetch(`${API}/other`, own)).json().url).toBe(
    '/api/v3/app/installations/42/access_tokens',
  );
  await run.fetch(`${API}/lfs/1`, own);
  expect(via.seen.at(-1).headers.authorization).toBe('Bearer its-own');
  const lookUp = async (more) =>
    (await run.fetch(`${API}/api/v3/orgs/me/installation`, more)).status;
  expect(await lookUp()).toBe(200);
  expect(await lookUp({ method: 'DELETE' })).toBe(401);
  expect(await lookUp({ headers: { 'X-HTTP-Method-Override': 'DELETE' } })).toBe(401);
});

test('a private key is read however its line breaks were saved', () => {
  for (const saved of ['\r\n', '\\n', ' ', ''])
    expect(rsaKeyOf(KEY.replaceAll('\n', saved)).export({ type: 'pkcs1', format: 'pem' })).toBe(
      KEY,
    );
  expect(rsaKeyOf(KEY.slice(0, 900))).toBeUndefined();
});
