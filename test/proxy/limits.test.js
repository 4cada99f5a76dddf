// What a service keeps from its host, and what it leaves alone.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { refuseDenied } from '../../proxy/http/deny.ts';
import { formStream } from '../../proxy/http/form.ts';
import { SECRET, startApi } from '../support/api.js';
import { runsOf } from '../support/fuzz.js';
import { bearer, PLACEHOLDER, policyOf, startProxy } from './support.js';

const HOST = 'api.example.com';
const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`;

/** `send` gives what the server got, or the refusal's name. */
async function serve(services, rules) {
  const api = await startApi();
  const proxy = await startProxy({ via: api, services, ...rules });
  const send = async (path, options) => {
    const before = api.seen.length;
    const answer = await proxy.fetch(`https://${HOST}${path}`, options);
    return api.seen[before] ?? answer.json().error;
  };
  return { proxy, send };
}

describe('deny', () => {
  const deny = ['POST /api/projects/{id}/access_tokens', 'get /api/keys*', '*/rotate'];
  const [{ deny: rules }] = policyOf({ services: [bearer(HOST, { deny })] }).services;
  const isDenied = (line, headersDistinct = {}) => {
    const [method, url] = line.split(' ');
    try {
      refuseDenied(rules, { method, headersDistinct }, { url, target: { host: HOST } });
      return false;
    } catch (error) {
      if (error.reason !== 'endpoint_denied') throw error;
      return true;
    }
  };

  test.each([
    '/api/projects/7/access_tokens',
    '/api/projects/7/access_tokens/',
    '/api/projects/7/access_tokens?a=/b',
    '/api/projects/7/access_tokens#a',
    '/api/projects/7/access_tokens.json',
    '/api/projects/7/access_tokens%2Ejson/',
    '/api/projects/7/access_tokens;a=b',
    '/api/projects/7/access_tokens%20',
    '/api/projects/7/access_tokens%00.png',
    '/api/projects/7/access_tokens%3Fa/b',
    '/api;a/projects/./7//ACCESS_TOKENS',
    '//api\\projects\\7\\access_tokens',
    '/api/projects/a%2Fb/access%5Ftokens',
    '/api/projects/a%252Fb%2Faccess%255Ftokens',
    '/api/projects/7/%u0061ccess_tokens',
    '/api/projects/7%EF%BC%8F%EF%BD%81ccess_tokens',
    '/api/projects/7/issues/../access_tokens',
    '/api/projects/7/issues/%2e%2e;/access_tokens',
    '/api/projects/7/%2525252561ccess_tokens',
    '/api/projects/7/issues/.%09./access_tokens',
    '/api/projects/7/issues/%E2%80%A5/access_tokens',
  ])('POST %s is denied', (path) => expect(isDenied(`POST ${path}`)).toBe(true));

  test.each([
    'GET /api/projects/7/access_tokens',
    'POST /api/projects/7/access_tokens_report',
    'POST /api/projects/7/files/access_tokens',
    'POST /api/projects/7/files/src%2Faccess_tokens',
    'POST /api/projects/7/issues?path=/rotate',
    'POST /api/keys',
    'GET /api/compare/main...topic',
    'GET /api/files/caf%C3%A9%20100%25',
  ])('%s is not', (line) => expect(isDenied(line)).toBe(false));

  test('a path too long to read is refused', () =>
    expect([8000, 9000].map((n) => isDenied(`POST /${'a'.repeat(n)}`))).toEqual([false, true]));

  test('another name for the method does not help', () => {
    expect([
      isDenied('HEAD /api/keys/1'),
      isDenied('POST /api/keys/1', { 'x-http-method-override': ['get'] }),
      isDenied('POST /api/keys/1?a=b&%5Fmethod=GET'),
      isDenied('PATCH /v9/self/rotate'),
    ]).toEqual([true, true, true, true]);
  });

  test('no mix of encodings, cases and slashes gets past', () => {
    const spelt = (c) => {
      const code = c.charCodeAt(0).toString(16);
      const slashes = c === '/' ? ['//', '/./', '\\', '/%2e/'] : [];
      return fc.constantFrom(c, c, c.toUpperCase(), `%${code}`, `%25${code}`, ...slashes);
    };
    const paths = fc.tuple(...[...'api/projects/7/access_tokens'].map(spelt));
    fc.assert(
      fc.property(paths, (parts) => void expect(isDenied(`POST /${parts.join('')}`)).toBe(true)),
      { seed: 1, numRuns: runsOf(500) },
    );
  });

  test('it holds for the whole host, whatever else admits the request', async () => {
    const { send, proxy } = await serve([bearer(`${HOST}/api/*`, { deny }), bearer(HOST)], {
      allow: [HOST],
      egress: 'open',
    });
    expect(await send('//api/keys')).toBe('endpoint_denied');
    expect((await send('/api/user')).headers.authorization).toBe(`Bearer ${SECRET}`);
    await expect
      .poll(() => proxy.log[0])
      .toMatchObject({ decision: 'denied', reason: 'endpoint_denied', status: 403, keys: [] });
  });

  test.each(['PSOT /keys', 'keys', 'POST /keys?a=b', 'POST'])('the rule %j is refused', (rule) =>
    expect(() => policyOf({ services: [bearer(HOST, { deny: [rule] })] })).toThrow(/deny\[0\]/),
  );
});

describe('keep', () => {
  test("another token stays on those paths alone, and a stand-in gets the service's", async () => {
    const { send, proxy } = await serve([bearer(HOST, { keep: ['/upload/*'] })]);
    const got = async (path, Authorization) =>
      (await send(path, { headers: Authorization && { Authorization } })).headers.authorization;
    for (const own of ['Bearer issued', 'RemoteAuth issued', basic('me:issued')])
      expect(await got('/upload/a', own)).toBe(own);
    expect(proxy.log[0]).toMatchObject({ keys: [], reason: 'withheld_other_token' });
    for (const [path, sent] of [
      ['/other', 'Bearer issued'],
      ['/upload/../other', 'Bearer issued'],
      ['/upload/a', undefined],
      ['/upload/a', 'Bearer'],
      ['/upload/a', `Bearer ${PLACEHOLDER}`],
      ['/upload/a', basic(`me:${PLACEHOLDER}`)],
      ['/upload/a', 'Basic ************'],
    ])
      expect(await got(path, sent), `${path} ${sent}`).toBe(`Bearer ${SECRET}`);
  });

  test('beside such a token, only a header that asks for the secret gets it', async () => {
    const headers = { apikey: '{{ API_KEY }}', Authorization: 'Bearer {{ API_KEY }}' };
    const { send } = await serve([{ host: HOST, auth: { type: 'custom', headers }, keep: ['/*'] }]);
    const got = async (sent) => {
      const { apikey, authorization } = (await send('/', { headers: sent })).headers;
      return [apikey, authorization];
    };
    expect(await got({ apikey: 'public' })).toEqual(['public', undefined]);
    expect(await got({ apikey: PLACEHOLDER, Authorization: 'Bearer user' })).toEqual([
      SECRET,
      'Bearer user',
    ]);
  });
});

test("a service's own placeholder reaches its host in no header, nor as a key in the query", async () => {
  const auth = { type: 'api-key', key: 'API_KEY', header: 'x-api-key' };
  const { send } = await serve([{ host: `${HOST}/v1/*`, auth }], { egress: 'open' });
  const headers = {
    Authorization: `Bearer ${PLACEHOLDER}`,
    'X-Login': basic(`me:${PLACEHOLDER}`),
    Cookie: `a=1; key=${PLACEHOLDER}; b=2`,
    'X-Token': '__agent-vault.other__',
  };
  for (const [path, key] of [
    ['/v1/a', SECRET],
    ['/elsewhere', undefined],
  ]) {
    const got = await send(`${path}?key=${PLACEHOLDER}&q=${PLACEHOLDER}`, { headers });
    expect([got.url, got.headers['x-api-key']]).toEqual([`${path}?q=${PLACEHOLDER}`, key]);
    expect(got.headers).toMatchObject({ cookie: 'a=1; b=2', 'x-token': headers['X-Token'] });
    expect([got.headers.authorization, got.headers['x-login']]).toEqual([undefined, undefined]);
  }
});

describe('a form field', () => {
  const service = bearer(HOST, { substitutions: [{ key: 'API_KEY', in: ['form:token'] }] });
  const FORM = 'application/x-www-form-urlencoded';

  test('is filled in alone, and only in what is surely a form', async () => {
    const { send } = await serve([service]);
    const post = async (body, headers = { 'Content-Type': FORM }) =>
      (await send('/', { method: 'POST', body, headers })).body;
    const others = { text: PLACEHOLDER, my_token: PLACEHOLDER, a: `&token=${PLACEHOLDER}` };
    const sent = new URLSearchParams({ token: PLACEHOLDER, ...others }).toString();
    expect(Object.fromEntries(new URLSearchParams(await post(sent)))).toEqual({
      token: SECRET,
      ...others,
    });
    for (const [body, headers] of [
      [`token=x${PLACEHOLDER}`],
      [`{"text":"a=b&token=${PLACEHOLDER}&"}`],
      [sent, { 'Content-Type': 'text/plain' }],
      [sent, { 'Content-Type': [FORM, 'text/plain'] }],
      [sent, { 'Content-Type': FORM, Connection: 'content-type' }],
    ])
      expect(await post(body, headers)).toBe(body);
  });

  test('comes out the same however the body is cut', async () => {
    const [resolved] = policyOf({ services: [service], values: { 'api-key': 'real' } }).services;
    const body = (token) => `a=${'x'.repeat(1500)}token=${PLACEHOLDER}&token=${token}&b=`;
    const sent = body(PLACEHOLDER);
    await fc.assert(
      fc.asyncProperty(fc.array(fc.integer({ min: 1400, max: sent.length })), async (cuts) => {
        const ends = [0, ...cuts.sort((a, b) => a - b), sent.length];
        const chunks = ends.slice(1).map((end, n) => Buffer.from(sent.slice(ends[n], end)));
        const stream = Readable.from(chunks).pipe(formStream(resolved, new Set()));
        expect(await text(stream)).toBe(body('real'));
      }),
      { seed: 1, numRuns: runsOf(300) },
    );
  });
});
