// The agent is untrusted input. An error that nothing handles fails the whole test run.
import { once } from 'node:events';
import { Duplex, PassThrough } from 'node:stream';
import tls from 'node:tls';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseHello } from '../../proxy/connection/hello.ts';
import { formatPattern, parseAuthority, parsePattern } from '../../proxy/hosts.ts';
import { LIMITS } from '../../proxy/limits.ts';
import { SECRET, startApi } from '../support/api.js';
import { mutations, runsOf } from '../support/fuzz.js';
import { bearer, closed, converse, settled, startProxy } from './support.js';

const url = 'https://api.example.com/';
const HOST = 'Host: api.example.com\r\n';

async function setUp(handler) {
  const api = await startApi(handler);
  return { api, proxy: await startProxy({ via: api, services: [bearer('api.example.com')] }) };
}

function clientHello(servername) {
  return new Promise((write) =>
    tls.connect({ socket: new Duplex({ read() {}, write }), servername }),
  );
}

test.each([
  [
    'two lengths',
    `POST / HTTP/1.1\r\n${HOST}Content-Length: 1\r\nContent-Length: 2\r\n\r\nab`,
    400,
  ],
  [
    'a length and chunks',
    `POST / HTTP/1.1\r\n${HOST}Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`,
    400,
  ],
  ['a folded header', `GET / HTTP/1.1\r\n${HOST}A: b\r\n c\r\n\r\n`, 400],
  ['huge headers', `GET / HTTP/1.1\r\n${HOST}A: ${'a'.repeat(LIMITS.headerBytes)}\r\n\r\n`, 431],
  ['a tunnel in a tunnel', 'CONNECT other.example.com:443 HTTP/1.1\r\n\r\n', 400],
])('a request with %s is refused and never forwarded', async (_, request, status) => {
  const { api, proxy } = await setUp();
  expect(await converse(await proxy.open(url), request)).toMatch(`HTTP/1.1 ${status}`);
  expect(api.seen).toEqual([]);
});

test('a request cannot hide in a body by naming its length in Connection', async () => {
  const { api, proxy } = await setUp();
  const body = `GET /hidden HTTP/1.1\r\n${HOST}\r\n`;
  await proxy.fetch(url, {
    headers: { Connection: 'content-length, authorization', 'Content-Length': body.length },
    body,
  });
  expect(api.seen).toMatchObject([
    { url: '/', body, headers: { authorization: `Bearer ${SECRET}` } },
  ]);
});

test('a flood of pipelined requests opens one upstream connection at most', async () => {
  const { api, proxy } = await setUp(() => {});
  await converse(await proxy.open(url), `GET / HTTP/1.1\r\n${HOST}\r\n`.repeat(1000));
  expect(api.proxied.length).toBeLessThanOrEqual(1);
});

test('connections past the limit are closed, and room returns when others leave', async () => {
  const { proxy } = await setUp();
  const held = Array.from({ length: LIMITS.connections }, () => new PassThrough());
  for (const socket of held) proxy.accept(socket);
  await expect(proxy.fetch(url)).rejects.toThrow();
  await closed(held[0].destroy());
  await new Promise(setImmediate);
  expect((await proxy.fetch(url)).status).toBe(200);
});

test('a compression bomb is unpacked only as fast as it is read', { tags: 'heavy' }, async () => {
  // 64 MiB in all, which does not shrink much when it is compressed again.
  const block = Buffer.from(Array.from({ length: 2 ** 20 }, (_, n) => Math.imul(n, n) >>> 13));
  const params = { [constants.BROTLI_PARAM_QUALITY]: 2, [constants.BROTLI_PARAM_LGWIN]: 24 };
  const bomb = brotliCompressSync(Buffer.concat(Array(64).fill(gzipSync(block, { level: 1 }))), {
    params,
  });
  const { proxy } = await setUp((_, response) =>
    response.writeHead(200, { 'Content-Encoding': 'gzip, br' }).end(bomb),
  );
  const request = (await proxy.request(url)).end();
  const [response] = await once(request, 'response');
  response.on('error', () => {});
  await settled(() => Math.round(process.memoryUsage().arrayBuffers / 2 ** 22));
  request.destroy();
  await expect.poll(() => proxy.log).toHaveLength(1);
  expect(proxy.log[0].bytesReceived).toBeLessThan(32 * 2 ** 20);
});

describe('fuzzing', () => {
  test('a ClientHello gives its name however it is cut into records', async () => {
    const message = (await clientHello('api.example.com')).subarray(5);
    fc.assert(
      fc.property(
        fc.uniqueArray(fc.integer({ min: 1, max: message.length - 1 }), { maxLength: 20 }),
        (cuts) => {
          const records = [0, ...cuts.sort((a, b) => a - b)].map((start, index) => {
            const part = message.subarray(start, cuts[index]);
            return Buffer.concat([Buffer.of(22, 3, 1, part.length >> 8, part.length), part]);
          });
          const bytes = Buffer.concat(records);
          expect(parseHello(bytes)).toEqual({ tls: true, name: 'api.example.com' });
          expect(parseHello(bytes.subarray(0, -1))).toBe(bytes.length);
        },
      ),
      { seed: 1 },
    );
  });

  test('a damaged ClientHello never throws, or asks for bytes that it has', async () => {
    fc.assert(
      fc.property(mutations(await clientHello('api.example.com')), (bytes) => {
        const parsed = parseHello(bytes);
        expect(typeof parsed !== 'number' || parsed > bytes.length).toBe(true);
      }),
      { seed: 1, numRuns: runsOf(3000) },
    );
  });

  test('a host has one spelling, which is safe in a shell and parses to itself', () => {
    const unit = fc.constantFrom(
      ...'aZ09.:-_[]@/\\%*$;` #ß。'.split(''),
      '0x7f',
      '::1',
      'http://',
      '*.',
    );
    fc.assert(
      fc.property(fc.string({ unit }), (text) => {
        expect(parseAuthority(text)?.host ?? 'none').toMatch(/^[a-z0-9_.:-]+$/);
        const pattern = parsePattern(text);
        if (pattern) expect(parsePattern(formatPattern(pattern))).toEqual(pattern);
      }),
      { seed: 1, numRuns: runsOf(5000) },
    );
  });

  test('damaged HTTP and TLS at every door leave the proxy serving, and leak nothing', async () => {
    const { api, proxy } = await setUp();
    const direct = await proxy.listen(443);
    const hello = await clientHello('api.example.com');
    const post = `POST /a HTTP/1.1\r\n${HOST}Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n`;
    const upgrade = `GET / HTTP/1.1\r\n${HOST}Connection: upgrade\r\nUpgrade: websocket\r\n\r\n`;
    const doors = [
      [() => proxy.connect(), `CONNECT api.example.com:443 HTTP/1.1\r\n${HOST}\r\n${post}`],
      [() => proxy.connect(), `GET ${url} HTTP/1.1\r\n${HOST}\r\n${upgrade}`],
      [() => proxy.connect(direct), hello],
      [() => proxy.tunnel('api.example.com:443'), hello],
      [() => proxy.open(url), post + upgrade],
    ];
    for (const [open, sample] of doors) {
      const answers = fc
        .sample(mutations(Buffer.from(sample)), { seed: 1, numRuns: runsOf(100) })
        .map(async (bytes) => {
          const socket = await open();
          const answer = converse(socket, bytes);
          setTimeout(() => socket.destroy(), 200);
          return answer;
        });
      expect((await Promise.all(answers)).join()).not.toContain(SECRET.slice(0, 10));
    }
    expect((await proxy.fetch(url)).status).toBe(200);
    expect(
      new Set(
        api.seen
          .filter(({ headers }) => headers.authorization)
          .map(({ headers, secure }) => `${headers.host} ${secure}`),
      ),
    ).toEqual(new Set(['api.example.com true']));
  });
});
