// What a client can do with HTTP/2 alone, and its limits.
import { once } from 'node:events';
import { constants } from 'node:http2';
import { expect, test } from 'vitest';
import { HTTP2_LIMITS } from '../../proxy/http2/limits.ts';
import { bearer, closed, startProxy } from '../proxy/support.js';
import { startApi } from '../support/api.js';
import { routes } from '../support/routes.js';
import { connect, outcomeOf, startHttp2Api } from './support.js';

async function setUp(handler = routes, rules = {}, start = startHttp2Api) {
  const api = await start(handler);
  const url = `https://localhost:${api.port}`;
  const proxy = await startProxy({ services: [bearer('localhost')], ...rules });
  const again = (options) => connect(proxy, url, options);
  return { api, proxy, again, ...(await again({ maxSendHeaderBlockLength: 2 ** 20 })) };
}

test('another authority is refused, though it is a service too, and the connection lives on', async () => {
  const services = [bearer('localhost'), bearer('127.0.0.1')];
  const { api, proxy, fetch } = await setUp(routes, { services });
  const [own, other] = [`localhost:${api.port}`, `127.0.0.1:${api.port}`];
  for (const headers of [
    { ':authority': other },
    { ':authority': 'localhost:1' },
    { ':authority': own, host: other },
    { ':authority': other, host: own },
    { host: other },
  ])
    expect((await fetch('/', { headers })).json().error).toBe('host_mismatch');
  expect(api.seen).toEqual([]);
  expect(proxy.log[0]).toMatchObject({ decision: 'denied', reason: 'host_mismatch' });
  expect((await fetch('/', { headers: { ':authority': own.toUpperCase() } })).status).toBe(200);
});

test('what HTTP/1.1 would not take is refused, and no tunnel opens in a stream', async () => {
  const { api, fetch, session } = await setUp();
  expect((await fetch('/', { method: 'delete' })).status).toBe(400);
  expect((await fetch('/', { headers: { ':scheme': 'http' } })).status).toBe(400);
  const tunnel = session.request({ ':method': 'CONNECT', ':authority': `localhost:${api.port}` });
  expect((await outcomeOf(tunnel.end())).status).toBe(400);
  const headers = { 'content-length': 2 };
  expect((await fetch('/a b')).reset).toBe(constants.NGHTTP2_PROTOCOL_ERROR);
  expect((await fetch('/', { method: 'POST', headers, body: 'longer' })).reset).not.toBe(0);
  expect(api.seen.filter(({ body }) => body)).toEqual([]);
  // So a browser opens its WebSockets in HTTP/1.1.
  expect(session.remoteSettings.enableConnectProtocol).toBe(false);
});

test('a refused stream waits for the user, while the others go on', async () => {
  let answer;
  const options = { appeal: () => new Promise((resolve) => (answer = resolve)) };
  const { proxy, fetch } = await setUp(routes, { services: [bearer('localhost/a')], options });
  const waiting = fetch('/b', { method: 'POST', body: 'kept' });
  expect((await fetch('/a')).status).toBe(200);
  proxy.change({ services: [bearer('localhost')] });
  answer();
  expect((await waiting).json().body).toBe('kept');
});

test('a gRPC call that goes on sending ends when its service is taken away', async () => {
  let heard = '';
  const { proxy, open } = await setUp((request) => request.on('data', (text) => (heard += text)));
  const call = open('/', { ':method': 'POST', 'content-type': 'application/grpc' });
  call.write('before');
  await expect.poll(() => heard).toBe('before');
  proxy.change({});
  call.write('after');
  expect((await outcomeOf(call)).reset).not.toBe(0);
  expect(heard).toBe('before');
});

test('headers that an HTTP/1.1 upstream repeats or pads still arrive', async () => {
  const handler = (_request, response) =>
    response.writeHead(200, ['ETag', 'a', 'ETag', 'b', 'HTTP2-Settings', 'x']).end('ok');
  const { fetch } = await setUp(handler, {}, startApi);
  expect(await fetch('/')).toMatchObject({ text: 'ok', headers: { etag: 'a, b' } });
});

test('a status that HTTP/2 cannot carry is explained', async () => {
  const { fetch } = await setUp((_, response) => response.writeHead(999).end(), {}, startApi);
  expect((await fetch('/')).json().message).toMatch('Ask for it in HTTP/1.1');
});

test('headers are bounded in size and number, and so is their table', async () => {
  const { api, fetch, session, again } = await setUp((_request, response) => response.end());
  expect(session.remoteSettings).toMatchObject({ headerTableSize: 4096, maxHeaderListSize: 65536 });
  const many = (count) => ({ 'x-a': Array(count).fill('1') });
  expect((await fetch('/', { headers: many(100) })).status).toBe(200);
  expect((await fetch('/', { headers: { 'x-a': 'a'.repeat(30_000) } })).status).toBe(200);
  for (const headers of [many(1001), { 'x-a': Array(3).fill('a'.repeat(30_000)) }]) {
    const client = await again({ maxSendHeaderBlockLength: 2 ** 20 });
    expect((await client.fetch('/', { headers })).reset).not.toBe(0);
  }
  expect(api.seen).toHaveLength(2);
});

test(
  'streams are bounded on a connection and in the run, and their places come free',
  { tags: 'heavy' },
  async () => {
    const { streams, streamsPerConnection } = HTTP2_LIMITS;
    let waiting = 0;
    const appeal = () => new Promise(() => waiting++);
    const rules = { services: [bearer('localhost/a')], options: { appeal } };
    const { again, fetch, session } = await setUp(routes, rules);
    expect(session.remoteSettings.maxConcurrentStreams).toBe(streamsPerConnection);
    const clients = await Promise.all(
      Array.from({ length: streams / streamsPerConnection }, again),
    );
    for (const { open } of clients) for (let n = 0; n <= streamsPerConnection; n++) open('/wait');
    await expect.poll(() => waiting).toBe(streams);
    expect((await fetch('/a')).reset).toBe(constants.NGHTTP2_REFUSED_STREAM);
    clients[0].socket.end();
    await expect.poll(async () => (await fetch('/a')).status).toBe(200);
  },
);

test('a flood of resets ends its connection alone, and a few do not', async () => {
  const { open, fetch, session, socket, again } = await setUp(routes, {
    services: [bearer('localhost/a')],
    options: { appeal: () => new Promise(() => {}) },
  });
  const resetSome = async () => {
    const streams = Array.from({ length: 100 }, () => open('/wait'));
    await fetch('/a');
    for (const stream of streams) stream.close(constants.NGHTTP2_CANCEL);
  };
  await resetSome();
  expect((await fetch('/a')).status).toBe(200);
  const told = once(session, 'goaway');
  while (!session.destroyed && !session.closed) await resetSome().catch(() => {});
  expect((await told)[0]).toBe(constants.NGHTTP2_ENHANCE_YOUR_CALM);
  await closed(socket);
  expect((await (await again()).fetch('/a')).status).toBe(200);
});
