// Each kind of credential, with its keys in a password manager.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openVault, updateVault } from '../../src/vault/store.ts';
import { ACCOUNT, awsService, hasBotocore, signed, startVerifier } from '../aws/support.js';
import { startApi } from '../support/api.js';
import { scratch } from '../support/cli.js';
import {
  API,
  AUTH,
  later,
  rsaKey,
  newVault,
  oauth2,
  random,
  serve,
  startIssuer,
  startRun,
  verified,
} from './support.js';

/** A run whose keys all come from commands, with a ttl of a minute. */
async function runWith(services, values, via) {
  const [vault, manager] = [await newVault(services, {}), scratch()];
  const change = (key, value) => writeFileSync(join(manager, key), value);
  await updateVault(vault.dir, (editor) => {
    for (const [key, value] of Object.entries(values)) {
      change(key, value);
      editor.setCommand(key, { command: `cat ${join(manager, key)}`, ttlSeconds: 60 });
    }
  });
  const run = await startRun(vault, via);
  await run.policy.start(new AbortController().signal);
  return { run, vault, change };
}

test.skipIf(!hasBotocore)('an AWS request is signed with them', async () => {
  const verifier = startVerifier();
  onTestFinished(() => void verifier.stop());
  const via = await startApi(verifier.handler((_, response) => response.end(ACCOUNT.secret)));
  const values = { 'aws-id': ACCOUNT.id, 'aws-secret': ACCOUNT.secret };
  const { run } = await runWith([awsService('api.example.test')], values, via);
  const { status, text } = await run.fetch(`${API}/`, { headers: signed('sqs') });
  expect([status, text]).toEqual([200, '*'.repeat(ACCOUNT.secret.length)]);
});

test("an OAuth client's secret gets a token, which lasts until the secret changes", async (context) => {
  const issuer = await startIssuer();
  const { run, change } = await runWith([oauth2()], { secret: issuer.secret }, issuer.via);
  const after = async (seconds) => {
    later(seconds, context);
    return [(await run.fetch(`${API}/`)).status, issuer.asked.length];
  };
  expect([await after(0), await after(61)]).toEqual(Array(2).fill([200, 1]));
  change('secret', (issuer.secret = random()));
  expect(await after(61)).toEqual([200, 2]);
});

test('a refresh token is refused before it is used, since its successor could not be kept', async () => {
  const issuer = await startIssuer();
  const service = oauth2({ refresh_token: 'refresh', device_url: `${AUTH}/device` });
  const values = { secret: issuer.secret, refresh: issuer.refresh };
  const { run, vault } = await runWith([service], values, issuer.via);
  expect((await run.fetch(`${API}/`)).json()).toMatchObject({
    message: expect.stringContaining('must be a value in the vault'),
    command: 'agent-vault service login acme',
  });
  expect([issuer.asked, openVault(vault.dir).commands.has('refresh')]).toEqual([[], true]);
});

test("a service account's file and a GitHub app's key sign for a token", async () => {
  const [key, token] = [rsaKey(), random()];
  const via = await startApi(
    serve(({ url, form, headers: { authorization = '' } }) => {
      if (url === '/') return [authorization === `Bearer ${token}` ? 200 : 401, {}];
      if (!verified(form.assertion ?? authorization.slice(7), key)) return [401, {}];
      return [200, { token, access_token: token }];
    }),
  );
  const file = { client_email: 'a@example.test', private_key: key, token_uri: `${AUTH}/token` };
  const app = { app_id: '7', installation_id: '42', api_url: AUTH };
  for (const [auth, value] of [
    [{ type: 'google', key: 'key' }, JSON.stringify(file, null, 2)],
    [{ type: 'github-app', private_key: 'key', ...app }, key],
  ]) {
    const { run } = await runWith([{ host: 'api.example.test', auth }], { key: value }, via);
    expect((await run.fetch(`${API}/`)).status, auth.type).toBe(200);
  }
});

test("an SDK's request for a token costs nothing of the budget", async () => {
  const issuer = await startIssuer();
  const { run } = await runWith(
    [{ ...oauth2(), budget: 1 }],
    { secret: issuer.secret },
    issuer.via,
  );
  const body = 'grant_type=client_credentials&client_secret=__agent-vault.secret__';
  const answers = [
    await run.fetch(`${AUTH}/token`, { method: 'POST', body }),
    await run.fetch(`${API}/`),
    await run.fetch(`${API}/`),
  ];
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 429]);
});
