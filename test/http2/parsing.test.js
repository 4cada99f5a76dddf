import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fieldsOf, rawHeadersOf } from '../../proxy/http2/fields.ts';
import { MessageScrubber } from '../../proxy/http2/grpc-messages.ts';
import { grpcStatusOf, readableMessageCodings, scrubMetadata } from '../../proxy/http2/grpc.ts';
import { Refusal } from '../../proxy/refusal.ts';
import { Scrubber } from '../../proxy/scrub/scrubber.ts';
import { check } from '../parsers/support.js';
import { bearer, closed, STARS, startProxy } from '../proxy/support.js';
import { SECRET } from '../support/api.js';
import { mutations } from '../support/fuzz.js';
import { connect, framed, startHttp2Api } from './support.js';

const scrubber = new Scrubber([SECRET]);
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const payloads = fc
  .array(fc.oneof(fc.string(), fc.constantFrom(SECRET, SECRET.slice(0, 9), '\0\x01')))
  .map((parts) => parts.join(' '));

function feed(scrubbing, bytes, sizes) {
  const out = [];
  for (let at = 0, n = 0; at < bytes.length; n++)
    out.push(scrubbing.push(bytes.subarray(at, (at += sizes[n % sizes.length]))));
  return Buffer.concat(out);
}

test('however it is cut, each message comes out scrubbed as soon as it is whole', () => {
  const messages = fc.array(fc.tuple(payloads, fc.boolean()));
  const codings = fc.constantFrom(['gzip', gzipSync], ['deflate', deflateSync]);
  check(
    fc.property(messages, codings, cuts, (all, [coding, compress], sizes) => {
      const scrubbing = new MessageScrubber(scrubber, coding);
      const sent = all.map(([text, isCompressed]) =>
        isCompressed ? framed(compress(text), 1) : framed(Buffer.from(text)),
      );
      const wanted = all.map(([text]) => framed(Buffer.from(text.replaceAll(SECRET, STARS))));
      expect(feed(scrubbing, Buffer.concat(sent), sizes).equals(Buffer.concat(wanted))).toBe(true);
      expect(scrubbing.end()).toHaveLength(0);
    }),
  );
});

test('a damaged body is refused or passed on, and never gives the secret', () => {
  const sample = Buffer.concat([framed(Buffer.from(SECRET)), framed(gzipSync(SECRET), 1)]);
  check(
    fc.property(mutations(sample), cuts, (bytes, sizes) => {
      const scrubbing = new MessageScrubber(scrubber, 'gzip');
      let out = '';
      try {
        feed({ push: (chunk) => ((out += scrubbing.push(chunk)), chunk) }, bytes, sizes);
        scrubbing.end();
      } catch (error) {
        expect(error).toBeInstanceOf(Refusal);
      }
      expect(out).not.toContain(SECRET);
    }),
    2000,
  );
});

test('a secret that an echo puts where a length belongs is scrubbed too', () => {
  const out = new MessageScrubber(scrubber, '').push(Buffer.from(`\0${SECRET}`));
  expect(`${out}`).toBe(`\0${STARS}`);
});

test('a message in another coding, or past the limit, is refused', () => {
  const push = (coding, bytes) => () => new MessageScrubber(scrubber, coding, 2 ** 20).push(bytes);
  const zeros = (size) => framed(gzipSync(Buffer.alloc(size)), 1);
  expect(push('gzip', zeros(2 ** 20))()).toHaveLength(2 ** 20 + 5);
  expect(push('gzip', zeros(2 ** 20 + 1))).toThrow('over 1 MiB');
  expect(push('gzip', Buffer.from([1, 255, 0, 0, 0]))).toThrow('over 1 MiB');
  expect(push('snappy', zeros(1))).toThrow('not in gzip or deflate');
  expect(readableMessageCodings('snappy, gzip,zstd,identity')).toBe('gzip,identity');
  expect(readableMessageCodings('zstd')).toBe('identity');
});

test('binary metadata and status messages are scrubbed inside their encodings', () => {
  const escaped = (text, picks) =>
    [...Buffer.from(text)]
      .map((byte, n) =>
        byte === 37 || picks[n % picks.length] % 2
          ? `%${byte.toString(16).padStart(2, '0')}`
          : String.fromCharCode(byte),
      )
      .join('');
  check(
    fc.property(payloads, cuts, (text, picks) => {
      const clean = text.replaceAll(SECRET, STARS);
      const [, binary] = scrubMetadata(['a-bin', btoa(text)], scrubber);
      expect(atob(binary)).toBe(clean);
      const [, message] = scrubMetadata(['grpc-message', `%20${escaped(text, picks)}`], scrubber);
      expect(decodeURIComponent(message)).toBe(` ${clean}`);
    }),
  );
});

test("a refusal's words survive as a status message", () => {
  check(
    fc.property(fc.string({ unit: 'grapheme' }), (text) => {
      const { 'grpc-message': message } = grpcStatusOf(new Refusal('bad_request', ''), text);
      expect(message).toMatch(/^[ -~]*$/);
      expect(decodeURIComponent(message)).toBe(text);
    }),
  );
});

test("headers keep their values and order between versions, less a connection's own", () => {
  const names = fc.constantFrom('X-A', 'x-a', '__proto__', 'Connection', 'TE', 'Cookie');
  check(
    fc.property(fc.array(fc.tuple(names, fc.stringMatching(/^[a-z\xa0]*$/))), (headers) => {
      const fields = fieldsOf(headers.map(([name, value]) => [name, ` ${value}\t`]));
      const raw = Object.entries(fields).flatMap(([name, values]) =>
        [values].flat().flatMap((value) => [name, value]),
      );
      const back = rawHeadersOf([':path', '/', ...raw]);
      const got = (name) => back.filter((_, n) => n % 2 && back[n - 1] === name);
      const sent = (name) => headers.filter(([n]) => n.toLowerCase() === name).map(([, v]) => v);
      for (const name of ['x-a', '__proto__']) expect(got(name)).toEqual(sent(name));
      expect(got('cookie')).toEqual(sent('cookie').length ? [sent('cookie').join('; ')] : []);
      expect([':path', 'connection', 'te'].flatMap(got)).toEqual([]);
    }),
  );
});

test('damaged frames harm no other connection', async () => {
  const api = await startHttp2Api();
  const url = `https://localhost:${api.port}`;
  const proxy = await startProxy({ services: [bearer('localhost')] });
  const frame = (type, flags, id, payload) =>
    Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, id, ...payload]);
  const authority = Buffer.from(`localhost:${api.port}`);
  // POST, https and / are in HPACK's static table.
  const head = [0x83, 0x87, 0x84, 0x01, authority.length, ...authority];
  const sample = Buffer.concat([
    frame(4, 0, 0, []),
    frame(1, 4, 1, head),
    frame(0, 1, 1, Buffer.from('body')),
    frame(1, 4, 3, head),
    frame(3, 0, 3, [0, 0, 0, 8]),
  ]);
  const send = async (bytes) => {
    const socket = await proxy.open(url, { ALPNProtocols: ['h2'] });
    socket.write(Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), bytes]));
    return socket;
  };
  await send(sample);
  await expect.poll(() => api.seen).toMatchObject([{ body: 'body' }]);
  await check(
    fc.asyncProperty(
      mutations(sample),
      async (bytes) => void (await closed((await send(bytes)).end())),
    ),
    100,
  );
  expect((await (await connect(proxy, url)).fetch('/')).status).toBe(200);
});
