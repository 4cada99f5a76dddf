// What any kind of credential may do with a request.
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { Refusal } from '../../proxy/refusal.ts';
import { bearer, policyOf, startProxy } from '../proxy/support.js';
import { startApi, TOKEN } from '../support/api.js';

async function withKind(authorise) {
  const got = [];
  const via = await startApi(async (request, response) => {
    got.push({ token: request.headers['x-token'], body: String(await buffer(request)) });
    response.writeHead(request.headers['x-token'] === 'old' ? 401 : 200).end(`seen ${TOKEN}`);
  });
  const policy = policyOf({ services: [bearer('api.example.com')] });
  Object.assign(policy.services[0], { headers: [], authorise });
  const proxy = await startProxy({ via, options: { policy: () => policy } });
  const post = (body, headers) =>
    proxy.fetch('https://api.example.com/', { method: 'POST', body, headers });
  return { got, post, log: proxy.log };
}

test('a kind reads the body, sets a header, and has a new value scrubbed', async () => {
  const { got, post, log } = await withKind(async (call) => {
    call.headers.push(['X-Token', String((await call.read(100)).length)]);
    call.hide(TOKEN);
  });
  expect((await post('hello')).text).toBe(`seen ${'*'.repeat(TOKEN.length)}`);
  expect(got).toEqual([{ token: '5', body: 'hello' }]);
  await expect.poll(() => log[0]).toMatchObject({ decision: 'injected', keys: ['api-key'] });
});

test('a request is sent again only if its body was kept, and a longer one arrives whole', async () => {
  const { got, post } = await withKind(async (call) => {
    const header = ['X-Token', 'old'];
    call.headers.push(header);
    await call.read(100);
    return { again: async () => Boolean((header[1] = 'new')) };
  });
  expect((await post('short')).status).toBe(200);
  const long = 'x'.repeat(300_000);
  expect((await post(long, { 'Transfer-Encoding': 'chunked' })).status).toBe(401);
  expect(got.map(({ body }) => body)).toEqual(['short', 'short', long]);
});

test('a kind may refuse or answer, and then the upstream hears nothing', async () => {
  const { got, post } = await withKind(async (call) => {
    if (call.body) throw new Refusal('endpoint_denied', 'No.', call.target);
    return { answer: { status: 201, type: 'text/plain', body: 'ours' } };
  });
  expect((await post('x')).status).toBe(403);
  expect(await post()).toMatchObject({ status: 201, text: 'ours' });
  expect(got).toEqual([]);
});
