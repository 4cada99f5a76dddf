import { createHash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { signChunks } from '../../proxy/auth/aws/chunks.ts';
import { Hold } from '../../proxy/auth/aws/held.ts';
import { startProxy } from '../proxy/support.js';
import {
  awsService,
  hasMinio,
  NO_SIGNATURE,
  sha256,
  signed,
  startMinio,
  VALUES,
} from './support.js';

const head = (size) => `${size.toString(16)};chunk-signature=${NO_SIGNATURE}\r\n`;
const trailerOf = (data) =>
  `x-amz-checksum-sha256:${createHash('sha256').update(data).digest('base64')}\r\nx-amz-trailer-signature:${NO_SIGNATURE}\r\n`;
const chunked = (parts, trailer = '') =>
  Buffer.concat(
    [...parts.flatMap((part) => [head(part.length), part, '\r\n']), head(0), trailer, '\r\n'].map(
      (one) => Buffer.from(one),
    ),
  );

function resigned(pieces) {
  const signer = { signNext: async (...parts) => sha256(parts.join()) };
  return buffer(signChunks(Readable.from(pieces), signer, new Hold({ bytes: 0 })));
}

test('a body gets the same signatures however it is cut, and keeps its length', async () => {
  const body = chunked(['one\r\n', head(3)], trailerOf('any'));
  const whole = await resigned([body]);
  expect(await resigned([...body].map((byte) => Buffer.of(byte)))).toEqual(whole);
  expect(whole.length).toBe(body.length);
  // The one that stays is inside the second chunk's data.
  expect(whole.toString().split(NO_SIGNATURE)).toHaveLength(2);
});

test.each([
  ['is not chunked', 'x'.repeat(999), 'bad_request'],
  ['ends inside a chunk', `${head(9)}abc`, 'bad_request'],
  ['has no last chunk', `${head(3)}abc\r\n`, 'bad_request'],
  ['has a chunk that is longer than it says', `${head(2)}abc\r\n${head(0)}\r\n`, 'bad_request'],
  ['goes on after its end', head(0) + 'x'.repeat(5000), 'bad_request'],
  ['announces a huge chunk', head(2 ** 24 + 1), 'body_too_large'],
])('a body that %s is refused', async (_, text, reason) => {
  await expect(resigned([Buffer.from(text)])).rejects.toMatchObject({ reason });
});

describe.skipIf(!hasMinio)('MinIO', () => {
  let minio;
  beforeAll(async () => void (minio = await startMinio()));
  afterAll(() => minio.stop());

  test('stores signed chunks, with a signed trailer too, and turns down a wrong checksum', async () => {
    const host = `127.0.0.1:${minio.port}`;
    const proxy = await startProxy({ services: [awsService(host)], values: VALUES });
    const send = (method, path, headers, body) =>
      proxy.fetch(`http://${host}/chunks${path}`, { method, headers: signed('s3', headers), body });
    const parts = [65_536, 2 ** 20, 17].map((size) => randomBytes(size));
    const data = Buffer.concat(parts);
    const put = (path, trailer) => {
      const headers = {
        'X-Amz-Content-Sha256': `STREAMING-AWS4-HMAC-SHA256-PAYLOAD${trailer ? '-TRAILER' : ''}`,
        'X-Amz-Decoded-Content-Length': data.length,
        'Content-Encoding': 'aws-chunked',
        ...(trailer && { 'X-Amz-Trailer': 'x-amz-checksum-sha256' }),
      };
      return send('PUT', path, headers, chunked(parts, trailer));
    };
    expect((await send('PUT', '')).status).toBe(200);
    for (const [path, trailer] of [['/plain'], ['/trailer', trailerOf(data)]]) {
      expect(await put(path, trailer)).toMatchObject({ status: 200, text: '' });
      expect(sha256((await send('GET', path)).bytes)).toBe(sha256(data));
    }
    expect((await put('/wrong', trailerOf('other'))).text).toContain('ChecksumMismatch');
  });
});
