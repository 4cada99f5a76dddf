import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import https from 'node:https';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificates, startApi } from '../support/api.js';
import { pour } from '../support/routes.js';
import { answerTo, bearer, closed, converse, settled, startProxy } from './support.js';

const HUGE = 2 ** 30;
/** More than the buffers of the four sockets on the way can hold. */
const BUFFERED = 64 * 2 ** 20;

async function setUp(handler) {
  const api = await startApi(handler);
  const proxy = await startProxy({ services: [bearer('localhost')] });
  return { api, proxy, url: `https://localhost:${api.port}/` };
}

test.each([
  ['a 401 with its body', 'GET', 401, ['WWW-Authenticate', 'Bearer', 'Content-Length', '2'], 'no'],
  ["HEAD's length", 'HEAD', 200, ['Content-Encoding', 'zstd', 'Content-Length', '1234']],
  ['a 204', 'DELETE', 204, []],
  ['a 206', 'GET', 206, ['Content-Range', 'bytes 0-1/9', 'Content-Length', '2'], 'ab'],
  ['a 304', 'GET', 304, ['ETag', '"a"', 'Content-Encoding', 'gzip']],
  [
    'two cookies, in their order and case',
    'GET',
    200,
    ['Set-Cookie', 'a=1', 'x-B', '1', 'Set-Cookie', 'b=2'],
    'ok',
  ],
  [
    'a header that is not ASCII',
    'GET',
    200,
    ['Content-Disposition', 'attachment; filename="caf\xc3\xa9"', 'Content-Length', '2'],
    'ok',
  ],
])('a proxied response equals the direct one: %s', async (_, method, status, headers, body) => {
  const { proxy, url } = await setUp((_, response) => {
    response.sendDate = false;
    response.writeHead(status, 'As Sent', headers).end(body && Buffer.from(body));
  });
  const essence = ({ status, statusMessage, rawHeaders, text }) => ({
    status,
    statusMessage,
    rawHeaders,
    text,
  });
  const direct = await answerTo(
    https.request(url, { method, ca: certificates.ca, agent: false }).end(),
  );
  expect(essence(await proxy.fetch(url, { method }))).toEqual(essence(direct));
});

test("Expect: 100-continue gets the upstream's own answer", async () => {
  const { api, proxy, url } = await setUp();
  const ask = () =>
    proxy.request(url, { method: 'PUT', headers: { Expect: '100-continue', 'Content-Length': 4 } });
  const accepted = await ask();
  expect((await answerTo(accepted.once('continue', () => accepted.end('body')))).json().body).toBe(
    'body',
  );

  api.secure.on('checkContinue', (_, response) => response.writeHead(413).end());
  const onContinue = vi.fn();
  expect(
    (await answerTo((await ask()).on('continue', onContinue).on('error', () => {}))).status,
  ).toBe(413);
  expect(onContinue).not.toHaveBeenCalled();
});

describe('back-pressure', () => {
  test('a client that does not read holds the upstream back', async () => {
    let sent = 0;
    const { proxy, url } = await setUp((_, response) =>
      pour(response, HUGE, undefined, (n) => (sent += n)),
    );
    const [response] = await once((await proxy.request(url)).end(), 'response');
    response.on('error', () => {});
    expect(await settled(() => sent)).toBeLessThan(BUFFERED);
    response.resume();
    await expect.poll(() => sent).toBeGreaterThan(BUFFERED);
  });

  test('an upstream that does not read holds the client back', { tags: 'heavy' }, async () => {
    let [sent, upload] = [0];
    const { proxy, url } = await setUp((request) => (upload = request));
    pour(
      (await proxy.request(url, { method: 'POST' })).on('error', () => {}),
      HUGE,
      undefined,
      (n) => (sent += n),
    );
    await expect.poll(() => upload !== undefined).toBe(true);
    expect(await settled(() => sent)).toBeLessThan(BUFFERED);
    upload.resume();
    await expect.poll(() => sent).toBeGreaterThan(BUFFERED);
  });
});

test('ten silent minutes do not end a stream, before its head or after', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const { api, proxy, url } = await setUp(() => {});
  const answer = answerTo((await proxy.request(url)).end());
  const [, response] = await once(api.secure, 'request');
  // Node's own socket timers cannot be faked, so every socket's is fired by hand.
  const wait = () => {
    vi.advanceTimersByTime(11 * 60_000);
    for (const handle of process._getActiveHandles()) if (handle.timeout) handle.emit('timeout');
  };
  wait();
  await new Promise((sent) => response.write('first ', sent));
  wait();
  response.end('last');
  expect((await answer).text).toBe('first last');
});

describe('a fault', () => {
  test.each([[{}], [{ 'Content-Length': 100 }]])(
    'in mid-body is an error at the client, and prints nothing: %j',
    async (headers) => {
      const printed = vi.spyOn(console, 'error');
      onTestFinished(() => printed.mockRestore());
      const { proxy, url } = await setUp((_, response) =>
        response.writeHead(200, headers).write('part', () => response.destroy()),
      );
      await expect(proxy.fetch(url)).rejects.toThrow(/aborted|hang up/);
      await expect
        .poll(() => proxy.log)
        .toMatchObject([{ decision: 'failed', reason: 'upstream_failed' }]);
      expect(printed).not.toHaveBeenCalled();
    },
  );

  test.each(['identity', 'gzip'])(
    'that arrives with the head is an error at the client: %s',
    async (coding) => {
      const { api, proxy } = await setUp(({ socket }) =>
        socket.write(
          `HTTP/1.1 200 OK\r\nContent-Encoding: ${coding}\r\nTransfer-Encoding: chunked\r\n\r\nno size\r\n`,
        ),
      );
      for (const origin of [`https://localhost:${api.port}`, `http://localhost:${api.plainPort}`])
        await expect(proxy.fetch(`${origin}/`)).rejects.toThrow(/aborted|hang up/);
      const failed = { decision: 'failed', reason: 'upstream_failed' };
      await expect.poll(() => proxy.log).toMatchObject([failed, failed]);
    },
  );

  test('a response that broke while it waited for its turn is an error at the client', async () => {
    const { api, proxy, url } = await setUp((_, response) => response.write('part'));
    const cut = ({ response }) =>
      response.socket.remotePort === api.port &&
      process.nextTick(() => response.destroy(new Error('cut')));
    subscribe('http.client.response.finish', cut);
    onTestFinished(() => void unsubscribe('http.client.response.finish', cut));
    await expect(proxy.fetch(url)).rejects.toThrow(/aborted|hang up/);
    await expect.poll(() => proxy.log).toMatchObject([{ decision: 'failed' }]);
  });

  test.each([
    ['a reset', (socket) => socket.destroy()],
    ['noise', (socket) => socket.end('not HTTP\r\n\r\n')],
    ['an impossible status', (socket) => socket.end('HTTP/1.1 000 No\r\n\r\n')],
    [
      'an upgrade that nobody asked for',
      (socket) => socket.write('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'),
    ],
  ])('before the head is a 502: %s', async (_, fail) => {
    const { proxy, url } = await setUp((request) => fail(request.socket));
    expect((await proxy.fetch(url)).status).toBe(502);
  });

  test('on a connection that went stale is not seen by a GET, and never repeats a POST', async () => {
    const { api, proxy, url } = await setUp(({ socket }, response) =>
      socket.used ? socket.destroy() : ((socket.used = true), response.end()),
    );
    const statuses = [];
    for (const method of ['GET', 'GET', 'POST'])
      statuses.push((await proxy.fetch(url, { method })).status);
    expect(statuses).toEqual([200, 200, 502]);
    expect(api.seen.filter(({ method }) => method === 'POST')).toHaveLength(1);
  });

  test.each([
    ['before', () => {}],
    ['after', (response) => response.write('a')],
  ])('of a client that vanishes %s the head ends the upstream request', async (_, begin) => {
    const { api, proxy, url } = await setUp((_, response) => begin(response));
    const request = (await proxy.request(url))
      .on('error', () => {})
      .on('response', (r) => r.on('error', () => {}))
      .end();
    const [{ socket }] = await once(api.secure, 'request');
    request.destroy();
    await closed(socket);
    await expect.poll(() => proxy.log).toHaveLength(1);
  });
});

test('HTTP/1.0 with no Host, and an offer of h2c with a body, are served', async () => {
  const { api, proxy, url } = await setUp();
  expect(await converse(await proxy.open(url), 'GET / HTTP/1.0\r\n\r\n')).toMatch(/^HTTP\/1.1 200/);
  const headers = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': '' };
  const answer = await proxy.fetch(`http://localhost:${api.plainPort}/`, {
    method: 'POST',
    headers,
    body: 'kept',
  });
  expect(answer.json().body).toBe('kept');
  expect(api.seen[1].headers).not.toHaveProperty('upgrade');
});
