// The connections to upstreams that speak HTTP/2.
import { once } from 'node:events';
import { constants } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { bearer, startProxy } from '../proxy/support.js';
import { SECRET } from '../support/api.js';
import { routes } from '../support/routes.js';
import { connect, outcomeOf, startCompanyProxy, startHttp2Api } from './support.js';

async function setUp(handler, options, rules) {
  const api = await startHttp2Api(handler, options);
  const url = `https://localhost:${api.port}`;
  const proxy = await startProxy({ services: [bearer('localhost')], ...rules });
  return { api, proxy, url, ...(await connect(proxy, url)) };
}

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, n) => make(n)));

test('requests that come together share one connection, whatever their clients speak', async () => {
  const { api, proxy, url, fetch } = await setUp();
  const answers = await times(20, (n) => (n % 2 ? fetch('/') : proxy.fetch(url)));
  expect(answers).toMatchObject(Array(20).fill({ status: 200 }));
  expect(api.sockets).toHaveLength(1);
});

test('an upstream that takes few streams gets more connections, and none waits', async () => {
  const held = [];
  const handler = (_request, response) => held.push(response) === 6 && held.map((r) => r.end());
  const { api, fetch } = await setUp(handler, { settings: { maxConcurrentStreams: 2 } });
  expect(await times(6, () => fetch('/'))).toMatchObject(Array(6).fill({ status: 200 }));
  expect(api.sockets).toHaveLength(3);
});

test('a server that ends each connection after a few requests loses no POST, and gets none twice', async () => {
  let served = 0;
  const { api, fetch } = await setUp((request, response) => {
    const { session, id } = request.stream;
    if (id > 9) return;
    if (id === 9) session.goaway(0, 9);
    served++;
    routes(request, response);
  });
  const answers = await times(12, (n) => fetch('/', { method: 'POST', body: `body ${n}` }));
  expect(answers.map((one) => one.json().body)).toEqual(await times(12, (n) => `body ${n}`));
  expect(served).toBe(12);
  expect(api.sessions.length).toBeGreaterThan(1);
});

test('a POST that the upstream may have acted on is not sent again', async () => {
  const { api, fetch } = await setUp(({ stream }) => stream.destroy(new Error('failed')));
  expect((await fetch('/', { method: 'POST', body: 'x' })).json().error).toBe('upstream_failed');
  expect(api.seen).toHaveLength(1);
});

test('a GET on a connection that turns out to be closed is sent again', async () => {
  const { api, fetch } = await setUp((_request, response) =>
    api.seen.length === 2 ? api.sockets[0].destroy() : response.end(),
  );
  expect([(await fetch('/')).status, (await fetch('/')).status]).toEqual([200, 200]);
  expect(api.sockets).toHaveLength(2);
});

test('an upstream that demands HTTP/1.1 gets it, with the body', async () => {
  const { api, fetch } = await setUp((request, response) =>
    request.stream
      ? request.stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED)
      : routes(request, response),
  );
  for (const body of ['one', 'two'])
    expect((await fetch('/', { method: 'POST', body })).json().body).toBe(body);
  expect(api.seen.map(({ httpVersion }) => httpVersion)).toEqual(['2.0', '1.1', '1.1']);
});

test('a slow client gets all of a response whose upstream has hung up since', async () => {
  const { api, open } = await setUp((_request, response) => response.end(Buffer.alloc(1e6)));
  const stream = open('/');
  await once(stream, 'response');
  api.sessions[0].close();
  await expect.poll(() => api.sockets[0].destroyed).toBe(true);
  expect((await buffer(stream)).length).toBe(1e6);
});

test('a connection that is lost fails its streams', async () => {
  const { api, open } = await setUp((_request, response) => response.write('part'));
  const stream = open('/');
  const outcome = outcomeOf(stream);
  await once(stream, 'data');
  api.sockets[0].destroy();
  expect((await outcome).reset).toBe(constants.NGHTTP2_INTERNAL_ERROR);
});

test('a WebSocket stays on HTTP/1.1 beside the streams', async () => {
  const { api, proxy, url, fetch } = await setUp();
  new WebSocketServer({ server: api.server }).on('connection', (socket, { headers }) =>
    socket.send(String(headers.authorization === `Bearer ${SECRET}`)),
  );
  expect((await fetch('/')).status).toBe(200);
  const secured = await proxy.open(url, { ALPNProtocols: ['http/1.1'] });
  const socket = new WebSocket(url, { createConnection: () => secured });
  expect(`${(await once(socket, 'message'))[0]}`).toBe('true');
  socket.terminate();
});

test('HTTP/2 passes a company proxy, and credentials stay out of its header table', async () => {
  const api = await startHttp2Api();
  const auth = { type: 'api-key', key: 'API_KEY', header: 'X-Api-Key' };
  const via = await startCompanyProxy(api.port);
  const proxy = await startProxy({ via, services: [{ host: 'api.example.com', auth }] });
  await (await connect(proxy, 'https://api.example.com')).fetch('/');
  const [{ headers }] = api.seen;
  expect(headers).toMatchObject({ ':authority': 'api.example.com', 'x-api-key': SECRET });
  expect(headers[Object.getOwnPropertySymbols(headers)[0]]).toContain('x-api-key');
});

test('an upstream whose certificate is not trusted gets no request', async () => {
  const { api, fetch } = await setUp(routes, {}, { options: { roots: [] } });
  for (const answer of await times(3, () => fetch('/')))
    expect(answer.json().error).toBe('upstream_certificate');
  expect(api.seen).toEqual([]);
});
