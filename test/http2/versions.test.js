// What must hold whichever version the client and the upstream speak.
import { once } from 'node:events';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { bearer, PLACEHOLDER, settled, STARS, startProxy } from '../proxy/support.js';
import { SECRET, startApi } from '../support/api.js';
import { pour, routes } from '../support/routes.js';
import { connect, startHttp2Api } from './support.js';

describe.each([
  ['2.0', '2.0'],
  ['2.0', '1.1'],
  ['1.1', '2.0'],
])('from HTTP/%s to HTTP/%s', (near, far) => {
  async function setUp(handler = routes, more = {}) {
    const versions = new Set();
    const api = await (far === '2.0' ? startHttp2Api : startApi)((request, response) => {
      versions.add(request.httpVersion);
      handler(request, response);
    });
    const url = `https://localhost:${api.port}`;
    const proxy = await startProxy({ services: [bearer('localhost', more)] });
    const client = near === '2.0' && (await connect(proxy, url));
    const fetch = client ? client.fetch : (path, options) => proxy.fetch(url + path, options);
    const open = async (path, method = 'GET', headers = {}) =>
      client
        ? client.open(path, { ':method': method, ...headers })
        : (await proxy.request(url + path, { method, headers })).on('error', () => {});
    return { api, proxy, fetch, open, versions };
  }

  test('each request is decided, injected, scrubbed and logged on its own', async () => {
    const rules = { methods: ['GET', 'POST'], deny: ['/admin/*'] };
    const { api, proxy, fetch, versions } = await setUp(routes, rules);
    const [get, post, denied, deleted] = await Promise.all([
      fetch('/a?q=1', { headers: { cookie: ['a=1', 'b=2'] } }),
      fetch('/b', { method: 'POST', body: 'hello' }),
      fetch('/admin/keys'),
      fetch('/c', { method: 'DELETE' }),
    ]);
    expect(get.json().headers).toMatchObject({
      authorization: `Bearer ${STARS}*`,
      cookie: 'a=1; b=2',
    });
    expect(post.json().body).toBe('hello');
    expect([denied.status, denied.json().error]).toEqual([403, 'endpoint_denied']);
    expect([deleted.status, deleted.json().error]).toEqual([403, 'method_not_allowed']);
    expect(api.seen.map(({ headers }) => headers.authorization)).toEqual(
      Array(2).fill(`Bearer ${SECRET}`),
    );
    expect([...versions]).toEqual([far]);
    await expect
      .poll(() => proxy.log.toSorted((a, b) => a.path.localeCompare(b.path)))
      .toMatchObject([
        { path: '/a', decision: 'injected', keys: ['api-key'], status: 200 },
        { path: '/admin/keys', decision: 'denied', keys: [] },
        { path: '/b', decision: 'injected', bytesSent: 5, bytesReceived: post.bytes.length },
        { path: '/c', decision: 'denied' },
      ]);
  });

  test('a placeholder is swapped in the query and in a body, with or without a length', async () => {
    const substitutions = [{ key: 'API_KEY', placeholder: PLACEHOLDER, in: ['query', 'body'] }];
    const { api, fetch } = await setUp(routes, { substitutions });
    for (const headers of [{}, { 'content-length': PLACEHOLDER.length }])
      await fetch(`/?k=${PLACEHOLDER}`, { method: 'POST', headers, body: PLACEHOLDER });
    expect(api.seen.map(({ url, body }) => [decodeURIComponent(url), body])).toEqual(
      Array(2).fill([`/?k=${SECRET}`, SECRET]),
    );
  });

  test('a secret is scrubbed from headers, a compressed body and trailers', async () => {
    const { fetch } = await setUp((_request, response) => {
      const cookies = ['a=1', `b=${SECRET}`];
      response.writeHead(200, { 'content-encoding': 'gzip', 'set-cookie': cookies });
      response.addTrailers({ 'x-last': SECRET });
      response.end(gzipSync(SECRET));
    });
    const { headers, bytes, trailers } = await fetch('/');
    expect(headers['set-cookie']).toEqual(['a=1', `b=${STARS}`]);
    expect(`${gunzipSync(bytes)}`).toBe(STARS);
    expect(trailers['x-last']).toBe(STARS);
  });

  test('responses with no body, and large bodies both ways, arrive whole', async () => {
    const { fetch, proxy } = await setUp((request, response) => {
      if (request.method === 'PUT') request.pipe(response);
      else if (request.method === 'HEAD') response.writeHead(200, { 'content-length': 7 }).end();
      else response.writeHead(Number(request.url.slice(1))).end();
    });
    expect((await fetch('/', { method: 'HEAD' })).headers['content-length']).toBe('7');
    for (const status of [200, 204, 205, 304])
      expect(await fetch(`/${status}`)).toMatchObject({ status, text: '' });
    const body = Buffer.alloc(5e6, 'abcdefg');
    expect((await fetch('/', { method: 'PUT', body })).bytes.equals(body)).toBe(true);
    await expect.poll(() => proxy.log).toMatchObject(Array(6).fill({ decision: 'injected' }));
  });

  test('an upload waits for the upstream to invite it', async () => {
    const { open, api } = await setUp();
    const request = await open('/', 'POST', { expect: '100-continue' });
    await once(request, 'continue');
    await once(request.end('late'), 'response');
    expect(api.seen[0].body).toBe('late');
  });

  test('an answer that comes before the end of an upload is delivered', async () => {
    const { fetch } = await setUp((_request, response) => response.writeHead(413).end('too big'));
    const answer = await fetch('/', { method: 'POST', body: Buffer.alloc(3e6) });
    expect(answer).toMatchObject({ status: 413, text: 'too big' });
  });

  test('a response that breaks off is never taken for a whole one', async () => {
    let cut;
    const { open, proxy } = await setUp((_request, response) => {
      response.write('part');
      cut = () => response.destroy();
    });
    const request = await open('/');
    const [response] = await once(request.end(), 'response');
    const body = near === '2.0' ? request : response;
    await once(body, 'data');
    cut();
    expect((await once(body, 'error'))[0].code).toMatch(/ECONNRESET|STREAM_ERROR/);
    await expect
      .poll(() => proxy.log)
      .toMatchObject([{ decision: 'failed', reason: 'upstream_failed' }]);
  });

  test('an upload that breaks off is never taken for a whole one', async () => {
    const events = [];
    const { open } = await setUp((request) => {
      request.on('data', () => events.push('data')).on('error', () => {});
      const { stream } = request;
      if (stream) stream.on('end', () => stream.closed || events.push('whole'));
      else request.on('end', () => events.push('whole'));
      (stream ?? request).on('close', () => events.push('closed'));
    });
    const request = await open('/', 'POST');
    request.write('part');
    await expect.poll(() => events).toEqual(['data']);
    request.destroy();
    await expect.poll(() => events).toEqual(['data', 'closed']);
  });

  test(
    'a client that does not read holds the upstream back, and no other request',
    { tags: 'heavy' },
    async () => {
      let written = 0;
      const { open, fetch } = await setUp((request, response) =>
        request.url === '/big'
          ? pour(response, 1e9, undefined, (size) => (written += size))
          : response.end('small'),
      );
      (await open('/big')).end().on('response', () => {});
      expect(await settled(() => written)).toBeLessThan(50e6);
      expect((await fetch('/')).text).toBe('small');
    },
  );
});
