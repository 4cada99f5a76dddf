// A browser is served without the run's password, and gets nothing that the password guards.
import { once } from 'node:events';
import http from 'node:http';
import { expect, test } from 'vitest';
import { basic } from '../registries/support.js';
import { certificates, SECRET, startApi } from '../support/api.js';
import { bearer, PLACEHOLDER, startProxy } from './support.js';

const onLinux = test.runIf(process.platform === 'linux');
const browser = { 'User-Agent': 'Mozilla/5.0 (X11) HeadlessChrome/140.0' };
const withPassword = (password) => ({ ...browser, 'Proxy-Authorization': basic('a', password) });

async function setUp(rules) {
  const api = await startApi();
  const url = new URL(`http://me:company-password@127.0.0.1:${api.proxyPort}`);
  const options = { token: 'right', company: { http: url, https: url, noProxy: '' } };
  const proxy = await startProxy({ ...rules, options });
  const tunnel = async (host, headers = browser) => {
    const connect = { port: proxy.port, method: 'CONNECT', path: `${host}:443`, headers };
    return (await once(http.request({ host: '127.0.0.1', ...connect }).end(), 'connect'))[1];
  };
  return { api, proxy, tunnel };
}

onLinux(
  "it gets no service's credential, no secret, and not the company proxy's password",
  async () => {
    const { api, proxy, tunnel } = await setUp({
      services: [bearer('api.example.com')],
      secret: ['http://plain.example.com'],
    });
    const visit = async (headers) => {
      const socket = await proxy.secure(
        await tunnel('api.example.com', headers),
        'api.example.com',
      );
      await proxy.fetch('https://api.example.com/', { socket });
      await proxy.fetch('http://plain.example.com/', {
        headers: { ...headers, Authorization: PLACEHOLDER },
      });
      const sent = [...api.seen.splice(0).map((one) => one.headers), ...api.proxied.splice(0)];
      return sent.map(({ authorization }) => authorization);
    };
    const company = basic('me', 'company-password');
    expect(await visit(withPassword('right'))).toEqual([
      `Bearer ${SECRET}`,
      SECRET,
      company,
      company,
    ]);
    expect(await visit(browser)).toEqual([undefined, PLACEHOLDER, undefined, undefined]);

    const status = async (url, headers) => (await proxy.fetch(url, { headers })).status;
    expect(await status('http://plain.example.com/', withPassword('wrong'))).toBe(407);
    expect(await status('http://agent-vault.internal/', browser)).toBe(407);
    const firefox = { 'User-Agent': 'Mozilla/5.0 (X11) Firefox/140.0' };
    expect(await status('http://plain.example.com/', firefox)).toBe(407);
    expect(proxy.warnings).toEqual([expect.stringContaining('so it got no credential for')]);
  },
);

onLinux(
  'under strict egress it is refused other hosts, and those of which a service covers a part',
  async () => {
    const { api, proxy, tunnel } = await setUp({
      services: [bearer('part.example.com/v1/*')],
      allow: ['docs.example.com'],
    });
    const status = async (host) => {
      const socket = await proxy.secure(await tunnel(host), host);
      return (await proxy.fetch(`https://${host}/`, { socket })).status;
    };
    const hosts = ['other.example.com', 'part.example.com', 'docs.example.com'];
    expect(await Promise.all(hosts.map(status))).toEqual([403, 403, 200]);
    expect(api.seen).toHaveLength(1);
  },
);

test('a refused host is logged as refused, though the client rejects our certificate', async () => {
  const { proxy, tunnel } = await setUp({ services: [bearer('api.example.com/v1/*')] });
  for (const host of ['other.example.com', 'api.example.com']) {
    const socket = await tunnel(host, withPassword('right'));
    await expect(proxy.secure(socket, host, { ca: certificates.ca })).rejects.toThrow();
    await expect.poll(() => proxy.log.at(-1)?.host).toBe(host);
  }
  expect(proxy.log).toMatchObject([
    { decision: 'denied', reason: 'host_not_allowed' },
    { decision: 'failed', reason: 'ca_rejected' },
  ]);
});
