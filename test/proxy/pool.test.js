import { Agent } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../proxy/limits.ts';
import { Pool } from '../../proxy/upstream/pool.ts';
import { startApi } from '../support/api.js';
import { bearer, closed, startProxy } from './support.js';

/** `sockets` gets the upstream's end of each request's connection. */
async function setUp(headers = {}, answer = (response) => response.end('asked for')) {
  const sockets = [];
  const api = await startApi(({ socket }, response) => {
    sockets.push(socket);
    answer(response.writeHead(200, { Connection: 'keep-alive', ...headers }));
  });
  api.secure.keepAliveTimeout = 0;
  const proxy = await startProxy({ services: [bearer('localhost')] });
  const get = (origin = `https://localhost:${api.port}`) => proxy.fetch(`${origin}/`);
  return { api, sockets, get };
}

function fakeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => vi.setSystemTime(Date.now() + ms);
}

test('an upstream connection is used again, but only for its own host, port and scheme', async () => {
  const { api, sockets, get } = await setUp();
  const other = await setUp();
  for (const origin of [
    undefined,
    `http://localhost:${api.plainPort}`,
    `https://localhost:${other.api.port}`,
    undefined,
  ])
    await get(origin);
  expect(sockets.map((socket) => sockets.indexOf(socket))).toEqual([0, 1, 0]);
  expect(other.sockets).toHaveLength(1);
});

test.each([
  ['for our own limit', {}, LIMITS.idleMs],
  ["for a second less than the server's", { 'Keep-Alive': 'timeout=5, max=9' }, 4000],
])('an idle connection is kept %s, and then closed', async (_, headers, ms) => {
  const pass = fakeClock();
  const { sockets, get } = await setUp(headers);
  await get();
  pass(ms - 1);
  await get();
  pass(ms);
  await get();
  expect(sockets.map((socket) => sockets.indexOf(socket))).toEqual([0, 0, 2]);
  await closed(sockets[0]);
});

test('what an idle upstream sends unasked answers no later request', async () => {
  const { sockets, get } = await setUp();
  await get();
  sockets[0].write('HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\nunasked');
  await closed(sockets[0]);
  expect((await get()).text).toBe('asked for');
});

test('no more connections stay idle than the limit', async () => {
  fakeClock();
  const count = LIMITS.idleUpstreams + 4;
  const waiting = [];
  const { api, sockets, get } = await setUp({}, (response) => {
    if (waiting.push(response) === count) for (const one of waiting) one.end();
  });
  await Promise.all(Array.from({ length: count }, () => get(`http://localhost:${api.plainPort}`)));
  await expect.poll(() => sockets.filter(({ destroyed }) => destroyed).length).toBe(4);
});

test('on a Node that went past the pool, a request fails with the reason, and nothing is sent', async () => {
  const { api, sockets, get } = await setUp();
  const plain = () => get(`http://localhost:${api.plainPort}`);
  const spy = vi.spyOn(Pool.prototype, 'addRequest').mockImplementation(Agent.prototype.addRequest);
  onTestFinished(() => spy.mockRestore());
  expect(await plain()).toMatchObject({
    status: 502,
    text: expect.stringContaining('use an earlier Node'),
  });
  expect(sockets).toEqual([]);
  spy.mockRestore();
  expect((await plain()).text).toBe('asked for');
});
