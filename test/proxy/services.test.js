import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Rules } from '../../proxy/policy/decide.ts';
import { Swapper } from '../../proxy/http/swap.ts';
import { SECRET, startApi } from '../support/api.js';
import { runsOf } from '../support/fuzz.js';
import { answerTo, bearer, PLACEHOLDER, policyOf, startProxy } from './support.js';

const host = 'api.example.com';
const basic = (pair) => `Basic ${btoa(pair)}`;

async function setUp(service, rules) {
  const api = await startApi();
  const services = [{ host, auth: { type: 'passthrough' }, ...service }];
  return {
    api,
    proxy: await startProxy({ via: api, services, values: { user: 'account-0001' }, ...rules }),
  };
}

test.each([
  [
    { type: 'bearer', token: 'API_KEY' },
    { authorization: `Bearer ${SECRET}`, 'x-key': 'own' },
  ],
  [
    { type: 'basic', username: 'USER', password: 'api-key' },
    { authorization: basic(`account-0001:${SECRET}`) },
  ],
  [{ type: 'basic', username: 'API_KEY' }, { authorization: basic(`${SECRET}:`) }],
  [
    { type: 'basic', username: { value: 'git' }, password: 'API_KEY' },
    { authorization: basic(`git:${SECRET}`) },
  ],
  [{ type: 'api-key', key: 'API_KEY', prefix: 'Key ' }, { authorization: `Key ${SECRET}` }],
  [
    { type: 'api-key', key: 'API_KEY', header: 'X-KEY' },
    { authorization: 'own', 'x-key': SECRET },
  ],
  [
    { type: 'custom', headers: { 'X-Key': '{{ USER }}/{{api-key}}' } },
    { 'x-key': `account-0001/${SECRET}` },
  ],
  [{ type: 'passthrough' }, { authorization: 'own', 'x-key': 'own' }],
])("%j replaces the client's headers of those names", async (auth, arrives) => {
  const { api, proxy } = await setUp({ auth });
  await proxy.fetch(`https://${host}/`, {
    headers: { Authorization: ['own', 'own'], 'x-key': 'own' },
  });
  expect(api.seen[0].headers).toMatchObject(arrives);
});

test('a service whose secret is missing answers with the key and the command', async () => {
  const { api, proxy } = await setUp({ auth: { type: 'bearer', token: 'NOT_THERE' } });
  const answer = await proxy.fetch(`https://${host}/`);
  expect([answer.status, answer.json().command, api.seen]).toEqual([
    502,
    'agent-vault set not-there',
    [],
  ]);
});

test("the placeholder of a --secret goes before a service's credential, and only that", async () => {
  const { api, proxy } = await setUp(
    { auth: { type: 'bearer', token: 'USER' } },
    { secret: [host] },
  );
  for (const Authorization of [`Bearer ${PLACEHOLDER}`, 'Bearer own'])
    await proxy.fetch(`https://${host}/`, { headers: { Authorization } });
  expect(api.seen.map(({ headers }) => headers.authorization)).toEqual([
    `Bearer ${SECRET}`,
    'Bearer account-0001',
  ]);
});

test.each([
  ['withheld_plain_http', 'GET', `http://${host}/v1/a`],
  ['withheld_method', 'POST', `https://${host}/v1/a`],
  ['withheld_path', 'GET', `https://${host}/v2`],
])(
  'under open egress, the log says why a request went without its credential: %s',
  async (reason, method, url) => {
    const { proxy } = await setUp(bearer(`${host}/v1/*`, { methods: ['GET'] }), { egress: 'open' });
    await proxy.fetch(url, { method });
    await expect.poll(() => proxy.log).toMatchObject([{ decision: 'forwarded', reason }]);
  },
);

describe('a substitution', () => {
  const substituting = (places, placeholder) =>
    setUp({ substitutions: [{ key: 'API_KEY', in: places, placeholder }] });

  test.each([[undefined], [['path']], [['query']], [['header']], [['body']]])(
    'acts only in %j',
    async (places) => {
      const { api, proxy } = await substituting(places, '__sid__');
      await proxy.fetch(`https://${host}/a/__sid__?k=__sid__`, {
        method: 'POST',
        headers: { 'X-Note': '__sid__' },
        body: '__sid__',
      });
      const { url, headers, body } = api.seen[0];
      const { pathname, searchParams } = new URL(url, 'https://any');
      const arrived = {
        path: decodeURIComponent(pathname.split('/')[2]),
        query: searchParams.get('k'),
        header: headers['x-note'],
        body,
      };
      for (const [place, value] of Object.entries(arrived)) {
        expect(value, place).toBe(
          (places ?? ['path', 'query']).includes(place) ? SECRET : '__sid__',
        );
      }
    },
  );

  test.each([
    ['application/json; charset=utf-8', `{"k":"${PLACEHOLDER}"}`, (body) => JSON.parse(body).k],
    [
      'application/x-www-form-urlencoded',
      `k=${PLACEHOLDER}`,
      (body) => new URLSearchParams(body).get('k'),
    ],
  ])('is escaped for %s, and the length is put right', async (type, body, read) => {
    const { api, proxy } = await substituting(['body']);
    await proxy.fetch(`https://${host}/`, {
      method: 'POST',
      headers: { 'Content-Type': type },
      body,
    });
    expect(read(api.seen[0].body)).toBe(SECRET);
    expect(api.seen[0].headers['content-length']).toBe(`${api.seen[0].body.length}`);
  });

  test.each([
    [{ 'Content-Type': 'multipart/form-data; boundary=x' }, Buffer.from(PLACEHOLDER)],
    [{ 'Content-Encoding': 'gzip' }, gzipSync(PLACEHOLDER, { level: 0 })],
  ])('leaves a body with %j alone', async (headers, body) => {
    const { api, proxy } = await substituting(['body']);
    await proxy.fetch(`https://${host}/`, { method: 'POST', headers, body });
    expect(api.seen[0].body).toBe(body.toString());
  });

  test(
    'works in a body of megabytes, and after Expect: 100-continue',
    { tags: 'heavy' },
    async () => {
      const { api, proxy } = await substituting(['body']);
      for (const times of [1, 200_000]) {
        const body = `${PLACEHOLDER} `.repeat(times);
        const headers = { Expect: '100-continue', 'Content-Length': body.length };
        const request = await proxy.request(`https://${host}/`, { method: 'POST', headers });
        await answerTo(request.once('continue', () => request.end(body)));
        expect(api.seen.at(-1).body === `${SECRET} `.repeat(times)).toBe(true);
      }
    },
  );

  test('gives the same result wherever a body is cut', () => {
    const swapper = new Swapper(
      ['__a__', '__a__b', 'b__'].map((placeholder, n) => ({
        key: 'k',
        placeholder,
        value: `<${n}>`,
      })),
    );
    const piece = fc.string({
      unit: fc.constantFrom('_', '__', 'a', 'b', '__a__', ' '),
      maxLength: 6,
    });
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        let [held, out] = ['', ''];
        for (const text of pieces) {
          const end = swapper.safeEnd((held += text));
          out += swapper.replace(held.slice(0, end), new Set());
          held = held.slice(end);
        }
        expect(out + swapper.replace(held, new Set())).toBe(
          swapper.replace(pieces.join(''), new Set()),
        );
      }),
      { seed: 1, numRuns: runsOf(1000) },
    );
  });
});

describe('matching', () => {
  const winner = (hosts, path, name = host) => {
    const services = hosts.map((pattern, index) => bearer(pattern, { name: `s${index}` }));
    const rules = new Rules(policyOf({ services, egress: 'open' }), false);
    return rules.decide({ scheme: 'https', host: name, port: 443 }, 'GET', path).service?.name;
  };

  test.each([
    [['*.example.com:443/a/*', host], 's1'],
    [[`${host}/a/*`, `${host}:443`], 's1'],
    [[host, `${host}/a/*`, `${host}/a/b*`, `${host}/a/x*`], 's2'],
    [[`${host}/a/*/c`, `${host}/a/*`], 's0'],
    [[`${host}:8443`, `${host}/a`, `${host}/a/*/d`, 'example.com'], undefined],
  ])('of %j, /a/b/c gets %s', (hosts, expected) => {
    expect(winner(hosts, '/a/b/c')).toBe(expected);
  });

  test('a wildcard stands for exactly one label', () => {
    const names = ['a.example.com', 'a.b.example.com', 'example.com', 'aexample.com'];
    expect(names.map((name) => winner(['*.example.com'], '/', name))).toEqual([
      's0',
      undefined,
      undefined,
      undefined,
    ]);
  });

  test.each([
    '../admin',
    '..',
    '%2e%2e/admin',
    '.%2E/admin',
    '..%2fadmin',
    '%252e%252e/admin',
    '..\\admin',
    '..%5cadmin',
    '..;/admin',
    'a/../../admin',
    '%c0%ae%c0%ae/admin',
    '%u002e%u002e/admin',
  ])('/allowed/%s gets no credential meant for /allowed/*', (rest) => {
    expect(winner([`${host}/allowed/*`], '/allowed/a..b/main...next')).toBe('s0');
    expect(winner([`${host}/allowed/*`], `/allowed/${rest}`)).toBeUndefined();
  });

  test.each(['/@scope%2fname', '//a/./b%20c?x=%2F&y=[1]|', '/a/../b'])(
    '%s arrives byte for byte',
    async (path) => {
      const { api, proxy } = await setUp(bearer(host));
      await proxy.fetch(`https://${host}${path}`);
      expect(api.seen[0].url).toBe(path);
    },
  );

  test('a read-only service gives no credential to a write, nor passes an override', async () => {
    const { api, proxy } = await setUp(bearer(host, { methods: ['get'] }));
    await proxy.fetch(`https://${host}/`, { headers: { 'X-HTTP-Method-Override': 'DELETE' } });
    const refused = await proxy.fetch(`https://${host}/`, { method: 'POST' });
    proxy.change({ services: [bearer(host, { methods: ['get'] })], egress: 'open' });
    await proxy.fetch(`https://${host}/`, { method: 'POST' });
    expect([refused.status, refused.json().error]).toEqual([403, 'method_not_allowed']);
    expect(api.seen.map(({ headers }) => headers.authorization)).toEqual([
      `Bearer ${SECRET}`,
      undefined,
    ]);
    expect(api.seen[0].headers).not.toHaveProperty('x-http-method-override');
  });
});
