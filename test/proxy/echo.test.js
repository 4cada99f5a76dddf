import { once } from 'node:events';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Scrubber } from '../../proxy/scrub/scrubber.ts';
import { spellingsOf } from '../../proxy/scrub/spellings.ts';
import { SECRET, startApi } from '../support/api.js';
import { runsOf } from '../support/fuzz.js';
import { bearer, STARS, startProxy } from './support.js';

const url = 'https://api.example.com/';

async function setUp(handler, service = bearer('api.example.com')) {
  const api = await startApi(handler);
  return { api, proxy: await startProxy({ via: api, services: [service] }) };
}

test.each([
  ['raw', SECRET],
  ['in a URL', encodeURIComponent(SECRET)],
  ['in a form', new URLSearchParams({ k: SECRET }).toString().slice(2)],
  ['in lower-case percent codes', encodeURIComponent(SECRET).toLowerCase()],
  ['in JSON', JSON.stringify(SECRET).slice(1, -1)],
  ['in JSON with escaped slashes', JSON.stringify(SECRET).slice(1, -1).replaceAll('/', '\\/')],
  ['in base64', btoa(SECRET)],
])(
  'a secret echoed %s is overwritten in the status line, headers, body and trailers',
  async (_, echo) => {
    const { proxy } = await setUp((_, response) => {
      response
        .writeHead(401, `Bad ${echo}`, { 'X-Echo': `a ${echo}` })
        .addTrailers({ 'X-Last': echo });
      response.end(`<${echo}>`);
    });
    const stars = '*'.repeat(echo.length);
    expect(await proxy.fetch(url)).toMatchObject({
      status: 401,
      statusMessage: `Bad ${stars}`,
      headers: { 'x-echo': `a ${stars}` },
      trailers: { 'x-last': stars },
      text: `<${stars}>`,
    });
  },
);

test.each(['', 'a', 'ab'])('a secret inside longer base64 is overwritten, after %j', (before) => {
  for (const encoding of ['base64', 'base64url']) {
    const clean = new Scrubber([SECRET]).text(
      Buffer.from(`${before}${SECRET} and more`).toString(encoding),
    );
    expect(clean).toMatch(/^[\w+/-]{0,3}\*{26,}[\w+/=-]+$/);
  }
});

test('the whole Basic value is overwritten', async () => {
  const auth = { type: 'basic', username: { value: 'git' }, password: 'API_KEY' };
  const { proxy } = await setUp(undefined, { host: 'api.example.com', auth });
  expect((await proxy.fetch(url)).json().headers.authorization).toMatch(/^Basic \*+$/);
});

test('a path that gets no credential is scrubbed too, since the host may have stored it', async () => {
  const api = await startApi((_, response) => response.end(SECRET));
  const proxy = await startProxy({
    via: api,
    services: [bearer('api.example.com/api/*')],
    egress: 'open',
  });
  expect((await proxy.fetch(`${url}logs`)).text).toBe(STARS);
});

test.each([
  ['gzip', zlib.gzipSync, zlib.gunzipSync],
  ['deflate', zlib.deflateSync, zlib.inflateSync],
  ['deflate', zlib.deflateRawSync, zlib.inflateSync],
  ['br', zlib.brotliCompressSync, zlib.brotliDecompressSync],
  [
    'gzip, br',
    (text) => zlib.brotliCompressSync(zlib.gzipSync(text)),
    (bytes) => zlib.gunzipSync(zlib.brotliDecompressSync(bytes)),
  ],
])(
  'a secret under %s is overwritten, though it comes a byte at a time',
  async (coding, encode, decode) => {
    const { proxy } = await setUp(async (_, response) => {
      const bytes = encode(`a ${SECRET} b`);
      response.writeHead(200, { 'Content-Encoding': coding, 'Content-Length': bytes.length });
      for (const byte of bytes)
        await new Promise((sent) => response.write(Buffer.of(byte), () => setImmediate(sent)));
      response.end();
    });
    const { headers, bytes } = await proxy.fetch(url);
    expect([headers['content-encoding'], `${decode(bytes)}`]).toEqual([coding, `a ${STARS} b`]);
  },
);

test.each([
  ['gzip, deflate, br, zstd', 'gzip, deflate, br'],
  ['zstd, *', 'identity'],
  ['GZIP;q=0.5,br', 'GZIP;q=0.5,br'],
])('a client that accepts %s is offered as %s', async (accepted, offered) => {
  const { api, proxy } = await setUp();
  await proxy.fetch(url, { headers: { 'Accept-Encoding': accepted } });
  expect(api.seen[0].headers['accept-encoding']).toBe(offered);
});

test.each([
  [200, { 'Content-Encoding': 'zstd' }],
  [200, { 'Transfer-Encoding': 'gzip, chunked' }],
  [206, { 'Content-Encoding': 'gzip' }],
])('a %i with %j cannot be checked, so it is withheld', async (status, headers) => {
  const { proxy } = await setUp((_, response) => response.writeHead(status, headers).end(SECRET));
  const answer = await proxy.fetch(url);
  expect([answer.status, answer.json().error]).toEqual([502, 'unreadable_response']);
});

test.each(['gzip', 'deflate', 'br'])(
  'a body that is not the %s that it claims to be is an error',
  async (coding) => {
    const { proxy } = await setUp((_, response) =>
      response.writeHead(200, { 'Content-Encoding': coding }).end(SECRET),
    );
    await expect(proxy.fetch(url)).rejects.toThrow(/aborted|hang up/);
  },
);

test.each([
  ['identity', undefined, undefined],
  ['gzip', () => zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH }), zlib.createGunzip],
  [
    'br',
    () => zlib.createBrotliCompress({ flush: zlib.constants.BROTLI_OPERATION_FLUSH }),
    zlib.createBrotliDecompress,
  ],
])('under %s, each event arrives before the next is sent', async (coding, encoder, decoder) => {
  let events;
  const { proxy } = await setUp((_, response) => {
    response
      .writeHead(200, { 'Content-Type': 'text/event-stream', 'Content-Encoding': coding })
      .flushHeaders();
    events = encoder?.() ?? response;
    if (encoder) events.pipe(response);
  });
  const [response] = await once((await proxy.request(url)).end(), 'response');
  const received = (decoder ? response.on('error', () => {}).pipe(decoder()) : response).on(
    'error',
    () => {},
  );
  const send = async (text) => (events.write(text), `${await once(received, 'data')}`);
  expect(await send('data: 1\n\n')).toBe('data: 1\n\n');
  expect(await send(`data: ${SECRET.slice(0, 9)}`)).toBe('data: ');
  expect(await send(`${SECRET.slice(9)}\n\n`)).toBe(`${STARS}\n\n`);
});

test('however a stream is cut, exactly the bytes of secrets are overwritten', () => {
  const text = (length) => fc.string({ unit: fc.constantFrom('a', 'b', '/'), ...length });
  fc.assert(
    fc.property(
      fc.array(text({ minLength: 4, maxLength: 9 }), { minLength: 1, maxLength: 3 }),
      fc.array(fc.oneof(text({ maxLength: 5 }), fc.nat(99))),
      fc.array(fc.nat(12), { minLength: 40, maxLength: 40 }),
      (secrets, parts, cuts) => {
        const spellings = secrets.flatMap(spellingsOf);
        const input = Buffer.from(
          parts
            .map((part) => (typeof part === 'number' ? spellings[part % spellings.length] : part))
            .join(''),
        );
        const expected = Buffer.from(input);
        for (const spelling of spellings) {
          for (let at = input.indexOf(spelling); at >= 0; at = input.indexOf(spelling, at + 1))
            expected.fill('*', at, at + spelling.length);
        }
        const stream = new Scrubber(secrets).stream();
        let at = 0;
        const output = [...cuts, input.length].map((length) =>
          stream.push(input.subarray(at, (at += length))),
        );
        expect(`${Buffer.concat([...output, stream.end()])}`).toBe(`${expected}`);
      },
    ),
    { seed: 1, numRuns: runsOf(500) },
  );
});
