import { once } from 'node:events';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connect, startHttp2Api } from '../http2/support.js';
import { bearer, settled, startProxy } from '../proxy/support.js';
import { startApi } from '../support/api.js';
import { runsOf } from '../support/fuzz.js';
import {
  awsService,
  hasBotocore,
  KEYS,
  NO_SIGNATURE,
  presigned,
  SESSION,
  SESSION_KEYS,
  sha256,
  signed,
  startVerifier,
  VALUES,
} from './support.js';

const AT = 'https://aws.example.com';
const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' };
const MIB = 2 ** 20;
const ok = (_, response) => response.end('ok');

async function setUp(handler, auth, rules) {
  const api = await startApi(handler);
  const services = [awsService('aws.example.com', auth)];
  const proxy = await startProxy({ via: api, services, values: VALUES, ...rules });
  const post = (headers, body, path = '/') =>
    proxy.fetch(AT + path, { method: 'POST', headers, body });
  return { api, proxy, post };
}

const codeOf = ({ text }) => /<Code>(\w+)|"__type":"(\w+)/.exec(text)?.slice(1).join('') ?? text;

describe.skipIf(!hasBotocore)('botocore', () => {
  let verifier;
  beforeAll(() => void (verifier = startVerifier()));
  afterAll(() => verifier.stop());

  test.each([
    ['a key', KEYS],
    ['a session', SESSION_KEYS],
  ])('accepts what is signed with %s, and no placeholder arrives', async (_, auth) => {
    const { api, proxy, post } = await setUp(verifier.handler(ok), auth);
    const odd = {
      'X-Amz-Security-Token': '__agent-vault.session-token__',
      'X-Amz-Meta-Name': Buffer.from('café   au lait').toString('latin1'),
      'X-Amz-Meta-Twice': ['b', 'a'],
      'Accept-Encoding': 'zstd, gzip',
    };
    const answers = [
      await post(signed('sqs', FORM), 'Action=ListQueues'),
      await post(signed('dynamodb', { 'Transfer-Encoding': 'chunked' }), '{}'),
      await post(
        signed('lambda', { Expect: '100-continue' }),
        'x'.repeat(MIB),
        '/f/arn%3Aaws%3Aa/b',
      ),
      await proxy.fetch(`${AT}/b//a%20(1)%c3%a9?acl&b=2&b=1&c=x+y%2B`, {
        headers: signed('s3', odd),
      }),
      await proxy.fetch(`${AT}/b/k?versionId=1&${presigned('s3')}`),
      await proxy.fetch(`${AT}/?Action=ListQueues&${presigned('sqs')}`),
    ];
    expect(answers.map(codeOf)).toEqual(Array(6).fill('ok'));
    expect(JSON.stringify(api.seen)).not.toContain('agent-vault');
    expect(api.seen[3].url).toBe('/b//a%20%281%29%C3%A9?acl&b=2&b=1&c=x%20y%2B');
    await expect.poll(() => proxy.log.length).toBe(6);
    for (const line of proxy.log)
      expect(line).toMatchObject({
        decision: 'injected',
        service: 'aws',
        keys: Object.values(auth),
      });
  });

  test('accepts what comes or goes over HTTP/2, where a client signs :authority', async () => {
    for (const start of [startApi, startHttp2Api]) {
      const api = await start(verifier.handler(ok));
      const host = `localhost:${api.port}`;
      const proxy = await startProxy({ services: [awsService(host)], values: VALUES });
      const client = await connect(proxy, `https://${host}`);
      const headers = signed('kinesis', { 'Content-Length': 2, 'X-Amz-Meta-Twice': ['b', 'a'] });
      const request = { method: 'POST', headers, body: '{}' };
      const Authorization = headers.Authorization.replace('=host', '=:authority');
      const answers = [
        await proxy.fetch(`https://${host}/`, request),
        await client.fetch('/', { ...request, headers: { ...headers, Authorization } }),
        await client.fetch('/', { method: 'POST', headers: signed('kinesis'), body: '{}' }),
        await client.fetch('/b/k', { headers: signed('s3') }),
        await client.fetch('/?Action=AssumeRole', { headers: signed('sts') }),
      ];
      expect(answers.map(codeOf)).toEqual(['ok', 'ok', 'ok', 'ok', 'minting_denied']);
      if (start === startHttp2Api) expect(api.seen[1].httpVersion).toBe('2.0');
    }
  });

  test('turns down a wrong secret', async () => {
    const auth = { ...KEYS, secret_access_key: 'session-secret' };
    const { post } = await setUp(verifier.handler(ok), auth);
    expect(codeOf(await post(signed('sqs'), 'a'))).toBe('SignatureDoesNotMatch');
  });

  test('accepts any path and query', async () => {
    const { proxy } = await setUp(verifier.handler(ok));
    const text = fc.string({ unit: fc.constantFrom(..."aZ0 +/%&=*~!'(é😀._-"), maxLength: 6 });
    const name = fc.oneof(
      text.map((one) => `n${one}`),
      fc.constant('__proto__'),
    );
    const parts = [
      fc.constantFrom('s3', 'lambda'),
      text,
      fc.array(fc.tuple(name, text), { maxLength: 4 }),
    ];
    const property = fc.asyncProperty(...parts, async (service, segment, query) => {
      const url = `${AT}/a${encodeURIComponent(segment)}?${new URLSearchParams(query)}`;
      expect(codeOf(await proxy.fetch(url, { headers: signed(service) }))).toBe('ok');
    });
    await fc.assert(property, { seed: 4, numRuns: runsOf(40) });
  });
});

test('a request with no signature, or with that of another key, passes as it is', async () => {
  const { api, proxy } = await setUp(ok);
  const headers = signed('s3', {}, 'OTHERKEY');
  const path = `/b/k?${presigned('s3', { id: 'OTHERKEY', age: 9999 })}`;
  await proxy.fetch(`${AT}/public`);
  await proxy.fetch(AT, { headers });
  await proxy.fetch(AT + path);
  expect(api.seen.map((one) => [one.url, one.headers.authorization])).toEqual([
    ['/public', undefined],
    ['/', headers.Authorization],
    [path, undefined],
  ]);
  await expect
    .poll(() => proxy.log.map(({ decision, reason }) => `${decision} ${reason}`))
    .toEqual(['unsigned', 'other_token', 'other_token'].map((why) => `forwarded withheld_${why}`));
});

test('an error that quotes the request shows no credential, in hex either', async () => {
  const hex = (text) => [...Buffer.from(text)].map((byte) => byte.toString(16)).join(' ');
  const quote = ({ url, rawHeaders }, response) => {
    const text = [url, ...rawHeaders].join(' ');
    response
      .writeHead(403, { 'Content-Encoding': 'gzip', ETag: '"1"' })
      .end(gzipSync(`${text} ${hex(text)}`));
  };
  const { proxy } = await setUp(quote, SESSION_KEYS);
  for (const { bytes } of [
    await proxy.fetch(AT, { headers: signed('s3') }),
    await proxy.fetch(`${AT}/?${presigned('s3')}`),
  ]) {
    const text = gunzipSync(bytes).toString();
    expect(text).toContain(hex('AWS4-HMAC'));
    for (const value of [SESSION.id, SESSION.token, encodeURIComponent(SESSION.token)]) {
      expect(text).not.toContain(value);
      expect(text).not.toContain(hex(value));
    }
  }
});

test('an object that is stored compressed comes back byte for byte', async () => {
  const stored = gzipSync('body { color: red }'.repeat(99), { level: 1 });
  const { proxy } = await setUp(({ headers: { range } }, response) =>
    response
      .writeHead(range ? 206 : 200, { 'Content-Encoding': 'gzip', ETag: '"1"' })
      .end(stored.subarray(range ? 9 : 0)),
  );
  expect((await proxy.fetch(AT, { headers: signed('s3') })).bytes).toEqual(stored);
  const part = await proxy.fetch(AT, { headers: signed('s3', { Range: 'bytes=9-' }) });
  expect(part.bytes).toEqual(stored.subarray(9));
});

describe('a call that makes credentials', () => {
  const target = (name) => ({ 'X-Amz-Target': `Api_V1.${name}` });
  const CALLS = [
    ['sts:AssumeRole', 'sts', FORM, 'Action=AssumeRole&Version=2011-06-15'],
    ['sts:AssumeRole', 'sts', FORM, 'Action=GetCallerIdentity&%41ction=Assume%52ole'],
    ['sts:AssumeRole', 's3', FORM, 'Action=AssumeRole'],
    ['sts:GetSessionToken', 'sts', FORM, 'Action=GetCallerIdentity', '/?Action=GetSessionToken'],
    ['sts:SomethingNew', 'sts', FORM, 'Action=SomethingNew'],
    ['sts:*', 'sts', {}, '{}'],
    ['iam:CreateAccessKey', 'iam', {}, 'Version=1&action=createaccesskey'],
    ['iam:CreateAccessKey', 'iam', target('CreateAccessKey'), '{}'],
    ['iam:CreateAccessKey', 'iam', {}, '', '/service/Iam/operation/CreateAccessKey'],
    [
      'iam:CreateAccessKey',
      'iam',
      { 'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD' },
      'Action=CreateAccessKey',
    ],
    [
      'iam:*',
      'iam',
      { 'Content-Encoding': 'gzip' },
      gzipSync('Action=CreateAccessKey'),
      '/?Action=GetUser',
    ],
    ['ecr:GetAuthorizationToken', 'ecr', target('GetAuthorizationToken'), '{}'],
    [
      'codeartifact:GetAuthorizationToken',
      'codeartifact',
      {},
      '',
      '/v1/authorization-token?domain=a',
    ],
    ['s3express:CreateSession', 's3express', {}, '', '/?session'],
    ['minio:*', 's3', {}, '', '/minio/admin/v3/add-service-account'],
  ];

  test.each(CALLS)(
    'is refused until it is named: %s, under %s',
    async (name, scope, headers, ...rest) => {
      const { api, proxy, post } = await setUp(ok, { ...KEYS, mint: ['sts:GetFederationToken'] });
      const refused = await post(signed(scope, headers), ...rest);
      expect([refused.status, codeOf(refused), api.seen]).toEqual([403, 'minting_denied', []]);
      expect(refused.text).toContain(`agent-vault: ${name} could`);
      proxy.change({
        services: [awsService('aws.example.com', { ...KEYS, mint: [name] })],
        values: VALUES,
      });
      expect(codeOf(await post(signed(scope, headers), ...rest))).toBe('ok');
    },
  );

  test('is refused in a presigned URL, and is told from other calls', async () => {
    const { proxy, post } = await setUp(ok, { ...KEYS, services: ['sts', 'iam', 's3'] });
    const answers = [
      await proxy.fetch(`${AT}/?Action=AssumeRole&${presigned('sts')}`),
      await post(signed('sts', FORM), 'Action=GetCallerIdentity'),
      await post(signed('iam', FORM), 'Action=ListAccessKeys&UserName=CreateAccessKey'),
      await proxy.fetch(`${AT}/b/k`, {
        method: 'PUT',
        headers: signed('s3'),
        body: 'Action=AssumeRole',
      }),
    ];
    expect(answers.map(codeOf)).toEqual(['minting_denied', 'ok', 'ok', 'ok']);
  });
});

test('what cannot be signed is refused, and the upstream hears nothing', async () => {
  const auth = { ...KEYS, regions: ['eu-west-1'], services: ['s3', 'sqs'] };
  const { api, proxy, post } = await setUp(ok, auth);
  const hashed = (hash) => signed('sqs', { 'X-Amz-Content-Sha256': hash });
  const v4a = signed('s3').Authorization.replace('HMAC', 'ECDSA-P256').replace('eu-west-1/', '');
  for (const [code, answer] of [
    ['scope_not_allowed', await post(signed('ec2'))],
    ['scope_not_allowed', await post(signed('s3', {}, undefined, 'us-east-1'))],
    ['bad_request', await post(signed('s3', {}, undefined, ''))],
    ['bad_request', await post(signed('s3'), '', '/?a=%ff')],
    ['bad_request', await post(hashed(sha256('another')), 'body')],
    ['url_expired', await proxy.fetch(`${AT}/b/k?${presigned('s3', { age: 601 })}`)],
    ['signature_unsupported', await post({ Authorization: v4a })],
    ['signature_unsupported', await proxy.fetch(`${AT}/b/k?AWSAccessKeyId=__agent-vault.aws-id__`)],
    ['signature_unsupported', await post(hashed('STREAMING-AWS4-HMAC-SHA256-EVENTS'))],
    ['body_too_large', await post(signed('sqs', { 'Content-Length': 81 * MIB }))],
  ])
    expect(codeOf(answer), answer.text).toBe(code);
  expect(api.seen).toEqual([]);
  expect(codeOf(await post(hashed(sha256('body')), 'body'))).toBe('ok');
});

test('a run holds only so many bytes for signing, and gets them back from a client that leaves', async () => {
  const { proxy, post } = await setUp(ok);
  const headers = signed('lambda', { 'Content-Length': 64 * MIB, Expect: '100-continue' });
  const waiting = [];
  for (let count = 0; count < 4; count++) {
    const request = await proxy.request(AT, { method: 'POST', headers });
    waiting.push(request.on('error', () => {}));
    await once(request, 'continue');
  }
  expect(codeOf(await post(signed('lambda'), '{}'))).toBe('proxy_busy');
  waiting[0].destroy();
  await expect.poll(async () => codeOf(await post(signed('lambda'), '{}'))).toBe('ok');
});

test.each([
  sha256('any'),
  'UNSIGNED-PAYLOAD',
  'STREAMING-UNSIGNED-PAYLOAD-TRAILER',
  'STREAMING-AWS4-HMAC-SHA256-PAYLOAD',
])(
  'an upload with the hash %s flows only as fast as the upstream reads',
  { tags: 'heavy' },
  async (hash) => {
    const { api, proxy } = await setUp((request) => request.pause());
    const headers = signed('s3', { 'X-Amz-Content-Sha256': hash, 'Content-Length': 4096 * MIB });
    const request = await proxy.request(`${AT}/b/k`, { method: 'PUT', headers });
    const chunk = Buffer.from(`10000;chunk-signature=${NO_SIGNATURE}\r\n${'x'.repeat(65_536)}\r\n`);
    let sent = 0;
    const pump = () => {
      do sent += chunk.length;
      while (request.write(chunk));
    };
    request.on('drain', pump).on('error', () => {});
    pump();
    await expect.poll(() => api.seen.length).toBe(1);
    expect(await settled(() => sent)).toBeLessThan(48 * MIB);
    request.destroy();
  },
);

describe('a request that is signed with a placeholder, and has no such service', () => {
  test.each([
    ['a host that is refused', {}],
    ['a host with a bound secret', { secret: ['*.example.com'] }],
    ['a host with a service of another type', { services: [bearer('aws.example.com')] }],
  ])('is told the cure on %s', async (_, rules) => {
    const { api, proxy, post } = await setUp(ok, KEYS, { services: [], ...rules });
    expect((await post(signed('dynamodb'))).json()).toMatchObject({
      error: 'aws_service_missing',
      command: expect.stringMatching(/^agent-vault service add .*aws\.example\.com.*aws-sigv4/),
    });
    expect(api.seen).toEqual([]);
    await expect.poll(() => proxy.log).toMatchObject([{ decision: 'denied', keys: [] }]);
    expect(proxy.warnings).toEqual([expect.stringContaining('agent-vault service add')]);
  });

  test('is signed once the cure is followed, over plain HTTP too', async () => {
    const { api, proxy } = await setUp(ok, KEYS, { services: [] });
    const send = () => proxy.fetch('http://aws.example.com/', { headers: signed('dynamodb') });
    const [, host] = /--host '(.*)'/.exec((await send()).json().command);
    proxy.change({ services: [awsService(host)], values: VALUES });
    await send();
    expect(api.seen[0].headers.authorization).toContain(VALUES['aws-id']);
  });
});
