// Tokens, budgets and unbound placeholders, with HTTP/2 at both ends.
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { newVault, startRun } from '../credentials/support.js';
import { bearer, PLACEHOLDER, startProxy } from '../proxy/support.js';
import { connect, framed, outcomeOf, startCompanyProxy, startHttp2Api } from './support.js';

const HOST = 'api.example.com';
const GRPC = { 'content-type': 'application/grpc' };
const CALL = { method: 'POST', headers: GRPC, body: framed(Buffer.from('hello')) };
const ok = (_request, response) => response.end('ok');
const unauthenticated = ({ stream }) =>
  stream.respond({ ...GRPC, 'grpc-status': 16 }, { endStream: true });

async function setUp(handler, rules) {
  const api = await startHttp2Api(handler);
  const proxy = await startProxy({ via: await startCompanyProxy(api.port), ...rules });
  return { api, proxy, ...(await connect(proxy, `https://${HOST}`)) };
}

test('each stream counts against a rate, and a gRPC call past it is RESOURCE_EXHAUSTED', async () => {
  const { api, fetch } = await setUp(ok, { services: [bearer(HOST, { rate: '2/day' })] });
  const answers = await Promise.all([fetch('/'), fetch('/'), fetch('/')]);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 429]);
  expect(Number(answers[2].headers['retry-after'])).toBeGreaterThan(80_000);
  expect((await fetch('/a.B/C', CALL)).headers['grpc-status']).toBe('8');
  expect(api.seen).toHaveLength(2);
});

test('a gRPC call that is turned down for an unbound placeholder is told the cure', async () => {
  const command = 'agent-vault bind API_KEY';
  const { fetch } = await setUp(unauthenticated, {
    services: [{ host: HOST, auth: { type: 'api-key', key: 'other', header: 'X-Other' } }],
    values: { other: 'another value' },
    options: { binder: () => command, remedy: () => command },
  });
  const headers = { ...GRPC, authorization: PLACEHOLDER };
  expect((await fetch('/a.B/C', { ...CALL, headers })).headers).toMatchObject({
    'grpc-status': '16',
    'grpc-message': expect.stringContaining(command),
  });
});

test('an OAuth token is renewed after a 401 or UNAUTHENTICATED, and holds up no conversation', async () => {
  let [minted, live] = [0, undefined];
  const handler = (request, response) => {
    const { authorization, 'content-type': type } = request.headers;
    if (request.url === '/token') {
      live = `made-up-access-${++minted}`;
      response.writeHead(200, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ access_token: live, token_type: 'Bearer', expires_in: 3600 }));
    } else if (authorization === `Bearer ${live}`)
      request.pipe(response.writeHead(200, { 'content-type': type, echo: live }));
    else if (type === GRPC['content-type']) unauthenticated(request);
    else response.writeHead(401).end();
  };
  const auth = {
    type: 'oauth2',
    token_url: `https://${HOST}/token`,
    client_id: { value: 'id' },
    client_secret: 'api-key',
  };
  const vault = await newVault([{ host: HOST, auth }], { 'api-key': 'made-up-client-secret' });
  const via = await startCompanyProxy((await startHttp2Api(handler)).port);
  const { fetch, open } = await connect(await startRun(vault, via), `https://${HOST}`);
  const post = {
    method: 'POST',
    headers: { 'content-type': 'text/plain', 'content-length': 2 },
    body: 'hi',
  };
  const echoed = { text: 'hi', headers: { echo: '*'.repeat(16) } };
  for (const count of [1, 2]) {
    const answers = await Promise.all(Array.from({ length: 20 }, () => fetch('/', post)));
    expect([answers, minted]).toMatchObject([Array(20).fill(echoed), count]);
    live = undefined;
  }

  expect((await fetch('/a.B/C', CALL)).headers['grpc-status']).toBe('16');
  const call = open('/a.B/C', { ':method': 'POST', ...GRPC });
  const outcome = outcomeOf(call);
  call.write(CALL.body);
  await once(call, 'data');
  call.end();
  expect([(await outcome).bytes, minted]).toEqual([CALL.body, 3]);

  const form = { 'content-type': 'application/x-www-form-urlencoded' };
  const body = `grant_type=client_credentials&client_id=id&client_secret=${PLACEHOLDER}`;
  const exchanged = await fetch('/token', { method: 'POST', headers: form, body });
  expect(exchanged.json().access_token).toMatch(/agent.vault/);
});
