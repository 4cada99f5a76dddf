import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isGuarded } from '../../proxy/policy/addresses.ts';
import { parseAuthority } from '../../proxy/hosts.ts';
import { companyProxyFor } from '../../proxy/upstream/company.ts';
import { certificates, SECRET, startApi } from '../support/api.js';
import { bearer, closed, converse, startProxy } from './support.js';

test.each(['https', 'http'])(
  'strict egress refuses %s with the host, the reason and the command',
  async (scheme) => {
    const api = await startApi();
    const proxy = await startProxy({ via: api, allow: ['allowed.example.com'] });
    const answer = await proxy.fetch(`${scheme}://other.example.com/a?b`);
    expect(answer.status).toBe(403);
    expect(answer.json()).toMatchObject({
      host: 'other.example.com',
      error: 'host_not_allowed',
      command: 'agent-vault allow other.example.com',
    });
    expect(api.proxied).toEqual([]);
    expect((await proxy.fetch(`${scheme}://allowed.example.com/`)).status).toBe(200);
    expect(proxy.log[0]).toMatchObject({ decision: 'denied', status: 403, path: '/a' });
  },
);

describe('an admitted host with no service', () => {
  const rules = { allow: ['allowed.example.com'] };

  test("is not decrypted: the client sees the host's own certificate", async () => {
    const proxy = await startProxy({ via: await startApi(), ...rules });
    const socket = await proxy.open('https://allowed.example.com', { ca: certificates.ca });
    expect((await proxy.fetch('https://allowed.example.com/', { socket })).status).toBe(200);
    await expect
      .poll(() => proxy.log)
      .toMatchObject([{ decision: 'tunnelled', method: 'CONNECT', path: null }]);
    expect(Math.min(proxy.log[0].bytesSent, proxy.log[0].bytesReceived)).toBeGreaterThan(100);
  });

  test.each(['other.example.com', ''])(
    'cannot be used to reach the TLS name %j',
    async (servername) => {
      const proxy = await startProxy({ via: await startApi(), ...rules });
      await expect(proxy.open('https://allowed.example.com', { servername })).rejects.toThrow(
        /disconnected|ECONNRESET/,
      );
      await expect
        .poll(() => proxy.log)
        .toMatchObject([{ decision: 'denied', reason: 'host_mismatch' }]);
    },
  );

  test('cannot be used to reach another Host over plain HTTP', async () => {
    const api = await startApi();
    const proxy = await startProxy({ via: api, ...rules });
    const ask = async (host) =>
      converse(
        await proxy.tunnel('allowed.example.com:80'),
        `GET / HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`,
      );
    expect(await ask('other.example.com')).toMatch(/^HTTP\/1.1 403/);
    expect(await ask('allowed.example.com')).toMatch(/^HTTP\/1.1 200/);
    expect(api.seen).toHaveLength(1);
  });

  test('carries any protocol on a port that is allowed by number, even if the server speaks first', async () => {
    const server = net
      .createServer((socket) => (socket.write('hello '), socket.pipe(socket)))
      .listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const authority = `127.0.0.1:${server.address().port}`;
    const socket = await (await startProxy({ allow: [authority] })).tunnel(authority);
    expect(`${await once(socket, 'data')}`).toBe('hello ');
    expect(`${await once(socket.resume().end('there'), 'data')}`).toBe('there');
  });

  test('that is down is a 502', async () => {
    const api = await startApi();
    api.close();
    const proxy = await startProxy({ egress: 'open' });
    expect((await proxy.tunnel(`127.0.0.1:${api.port}`)).status).toBe(502);
  });
});

describe('a change reaches', () => {
  const keep = { Connection: 'keep-alive' };

  test('the next request of a decrypted tunnel', async () => {
    const api = await startApi();
    const services = [bearer('api.example.com')];
    const proxy = await startProxy({ via: api, services });
    const socket = await proxy.open('https://api.example.com');
    const ask = async () =>
      (await proxy.fetch('https://api.example.com/', { socket, headers: keep })).status;
    await ask();
    proxy.change({ services, values: { 'api-key': 'rotated-0003' } });
    await ask();
    proxy.change({});
    expect(await ask()).toBe(403);
    expect(api.seen.map(({ headers }) => headers.authorization)).toEqual([
      `Bearer ${SECRET}`,
      'Bearer rotated-0003',
    ]);
  });

  test.each([[{}], [{ services: [bearer('api.example.com')] }]])(
    'an undecrypted tunnel, which closes: %j',
    async (next) => {
      const api = await startApi();
      const proxy = await startProxy({ via: api, allow: ['api.example.com'] });
      const socket = await proxy.open('https://api.example.com');
      const ask = () => proxy.fetch('https://api.example.com/', { socket, headers: keep });
      proxy.change({ allow: ['api.example.com', 'more.example.com'] });
      await ask();
      proxy.change(next);
      await expect(ask()).rejects.toThrow();
      await closed(socket);
      expect(api.seen).toHaveLength(1);
    },
  );
});

describe('the address guard', () => {
  test.each(
    `127.0.0.1 127.9.9.9 0.0.0.0 10.1.2.3 172.16.0.1 172.31.255.255 192.168.1.1 169.254.169.254 100.64.0.1
     100.127.255.255 224.0.0.1 255.255.255.255 2130706433 0x7f.1 0177.0.0.1 127.1 [::1] [::] [fe80::1]
     [fd00:ec2::254] [::ffff:127.0.0.1] [::ffff:a9fe:a9fe] [64:ff9b::10.0.0.1] [2002:c0a8:101::]
     [::10.0.0.1] 203.0.113.7 [::ffff:203.0.113.7] [2001:db8:0::7]`.split(/\s+/),
  )('guards %s', (written) => {
    expect(isGuarded(parseAuthority(written).host, ['203.0.113.7', '2001:db8::7'])).toBe(true);
  });

  test.each([
    '203.0.113.8',
    '172.15.0.1',
    '172.32.0.1',
    '100.63.0.1',
    '100.128.0.1',
    '2001:db8::8',
    '64:ff9b::cb00:7108',
  ])('lets %s by', (address) => {
    expect(isGuarded(address, ['203.0.113.7'])).toBe(false);
  });

  test("keeps a sandbox from the host's servers unless one is allowed by name and port", async () => {
    const api = await startApi();
    const proxy = await startProxy({
      egress: 'open',
      allow: [`host.docker.internal:${api.plainPort}`],
      options: { sandboxed: true },
    });
    for (const url of [
      `http://localhost:${api.plainPort}/`,
      `http://127.0.0.1:${api.plainPort}/`,
      `https://host.docker.internal:${api.port}/`,
    ]) {
      expect((await proxy.fetch(url)).json().error).toBe('address_not_allowed');
    }
    expect(api.sockets.size).toBe(0);
    expect((await proxy.fetch(`http://host.docker.internal:${api.plainPort}/`)).status).toBe(200);
  });
});

describe('a company proxy', () => {
  test('gets its credentials, for tunnels, decrypted hosts and plain HTTP', async () => {
    const api = await startApi();
    const url = new URL(`http://me:p%40ss@127.0.0.1:${api.proxyPort}`);
    const company = { http: url, https: url, noProxy: '' };
    const proxy = await startProxy({
      egress: 'open',
      secret: ['api.example.com'],
      options: { company },
    });
    for (const target of [
      'https://api.example.com/',
      'https://other.example.com/',
      'http://other.example.com/',
    ])
      await proxy.fetch(target);
    const authorization = `Basic ${btoa('me:p@ss')}`;
    expect(api.proxied).toEqual(
      ['api.example.com:443', 'other.example.com:443', 'http://other.example.com/'].map((url) => ({
        url,
        authorization,
      })),
    );
  });

  test('is reached over verified TLS if its URL says so', async () => {
    const api = await startApi();
    api.secure.on('connect', ({ url }, socket) => {
      api.proxied.push(url);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      const onward = net.connect(api.port, '127.0.0.1').on('error', () => {});
      socket
        .on('error', () => {})
        .pipe(onward)
        .pipe(socket);
    });
    const company = { https: new URL(`https://localhost:${api.port}`), noProxy: '' };
    const rules = { egress: 'open', secret: ['api.example.com'] };
    const proxy = await startProxy({ ...rules, options: { company } });
    for (const host of ['api.example.com', 'other.example.com'])
      expect((await proxy.fetch(`https://${host}/`)).status).toBe(200);

    const wary = await startProxy({ ...rules, options: { company, roots: [proxy.ca] } });
    expect((await wary.fetch('https://api.example.com/')).status).toBe(502);
    expect(wary.warnings).toEqual([expect.stringContaining('is not trusted')]);
    expect(api.proxied).toEqual(['api.example.com:443', 'other.example.com:443']);
  });

  test.each([
    ['is down', (server) => server.close(), /127\.0\.0\.1:\d+ failed \(ECONNREFUSED\)$/],
    ['wants another password', () => {}, /answered 407/],
  ])('that %s is named to the user once, without its password', async (_, prepare, why) => {
    const server = net.createServer((socket) =>
      socket.on('error', () => {}).once('data', () => socket.end('HTTP/1.1 407 No\r\n\r\n')),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const https = new URL(`http://me:hunter2@127.0.0.1:${server.address().port}`);
    prepare(server);
    const proxy = await startProxy({
      egress: 'open',
      options: { company: { https, noProxy: '' } },
    });
    for (const host of ['a.example.com', 'b.example.com'])
      expect((await proxy.tunnel(`${host}:443`)).status).toBe(502);
    expect(proxy.warnings).toEqual([expect.stringMatching(why)]);
    expect(proxy.warnings[0]).not.toContain('hunter2');
  });

  test.each([
    ['*', 'a.example.com', true],
    ['other.test, .example.com', 'a.example.com', true],
    ['EXAMPLE.com', 'example.com', true],
    ['ample.com', 'example.com', false],
    ['example.com:8443', 'example.com', false],
    ['203.0.113.0/24', '203.0.113.9', true],
    ['2001:db8::1', '2001:db8::1', true],
    ['', 'localhost', true],
  ])('with NO_PROXY=%s is bypassed for %s: %s', (noProxy, host, bypassed) => {
    const company = { https: new URL('http://proxy.example.com'), noProxy };
    expect(companyProxyFor({ scheme: 'https', host, port: 443 }, company) === undefined).toBe(
      bypassed,
    );
  });
});

test('a client that rejects our CA is logged as that', async () => {
  const proxy = await startProxy({ secret: ['api.example.com'] });
  await expect(proxy.open('https://api.example.com', { ca: certificates.ca })).rejects.toThrow(
    /certificate/,
  );
  await expect
    .poll(() => proxy.log)
    .toMatchObject([{ host: 'api.example.com', reason: 'ca_rejected' }]);
});
