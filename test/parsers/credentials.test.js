// What AWS's clients and token endpoints send.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { signChunks } from '../../proxy/auth/aws/chunks.ts';
import { claimOf } from '../../proxy/auth/aws/claim.ts';
import { Hold } from '../../proxy/auth/aws/held.ts';
import { claimsOf } from '../../proxy/auth/tokens/jwt.ts';
import { complaintOf, replyOf, textIn, tokenOf } from '../../proxy/auth/tokens/reply.ts';
import { Refusal } from '../../proxy/refusal.ts';
import { mutations } from '../support/fuzz.js';
import { check, cutAt, cuts } from './support.js';

const [THEIRS, OURS] = ['0', 'f'].map((digit) => digit.repeat(64));

function chunked(parts, signature) {
  const head = (size) => `${size.toString(16)};chunk-signature=${signature}\r\n`;
  const end = `${head(0)}x-amz-checksum-crc32:AAAAAA==\r\nx-amz-trailer-signature:${signature}\r\n\r\n`;
  return Buffer.concat(
    [...parts.flatMap((part) => [head(part.length), part, '\r\n']), end].map((one) =>
      Buffer.from(one),
    ),
  );
}

const resigned = (pieces) =>
  buffer(signChunks(Readable.from(pieces), { signNext: async () => OURS }, new Hold({ bytes: 0 })));

test('of any aws-chunked body, however it is cut, the signatures change and nothing else', () => {
  const part = fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 300 }),
    fc.constant(chunked(['x'], THEIRS)),
  );
  return check(
    fc.asyncProperty(fc.array(part, { maxLength: 4 }), cuts, async (parts, places) => {
      const body = await resigned(cutAt(chunked(parts, THEIRS), places));
      expect(body.equals(chunked(parts, OURS))).toBe(true);
    }),
    300,
  );
});

test('a damaged aws-chunked body is refused, or keeps its length', () =>
  check(
    fc.asyncProperty(mutations(chunked(['one', 'two\r\n'], THEIRS)), (bytes) =>
      resigned([bytes]).then(
        ({ length }) => void expect(length).toBe(bytes.length),
        (error) => void expect(error).toBeInstanceOf(Refusal),
      ),
    ),
    1000,
  ));

test('a damaged signature gives no scope that could break out of ours', () => {
  const credential = '__agent-vault.aws-key__/20260102/eu-west-1/s3/aws4_request';
  const damaged = (text) => mutations(Buffer.from(text)).map((bytes) => bytes.toString('latin1'));
  const request = fc.oneof(
    damaged(`AWS4-HMAC-SHA256 Credential=${credential}, SignedHeaders=host, Signature=0`).map(
      (value) => ['/', [['Authorization', value]]],
    ),
    damaged(`/?X-Amz-Credential=${encodeURIComponent(credential)}&X-Amz-SignedHeaders=host`).map(
      (url) => [url, []],
    ),
  );
  check(
    fc.property(request, ([url, headers]) => {
      const { region = '', service = '' } = claimOf(url, headers) ?? {};
      expect(`${region}/${service}`).toMatch(/^[\w-]*\/[\w.-]*$/);
    }),
    2000,
  );
});

test('any reply gives a token that fits a header or none, and a complaint of one line with no secret', () => {
  const secret = 'made-up-client-secret';
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.string({ unit: 'binary' }).map((text) => text + secret),
    fc.constant({ toString: 1, valueOf: 1 }),
  );
  const fields = fc.record({
    access_token: fc.oneof(value, fc.constant('token')),
    expires_in: value,
    error: value,
    error_description: value,
  });
  const body = fc.oneof(
    fields.map((one) => JSON.stringify(one)),
    fc.json(),
    mutations(Buffer.from(`access_token=a&expires_in=60&error=${secret}`)).map(String),
  );
  check(
    fc.property(body, (text) => {
      const reply = replyOf({ status: 400, body: text });
      const token = tokenOf(textIn(reply.fields, 'access_token'), reply.fields.expires_in);
      if (token) expect([/^[ -~]+$/.test(token.value), token.lifetimeMs > 0]).toEqual([true, true]);
      expect(complaintOf(reply, [secret])).not.toMatch(new RegExp(`${secret}|[\\r\\n]`));
      expect(claimsOf(`.${Buffer.from(text).toString('base64url')}.`)).toEqual(reply.fields);
    }),
    1000,
  );
});
