// The proxy alone, told by the test what each client has dialled, as the gate would tell it.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { classify } from '../../proxy/tcp/opening.ts';
import { answerTo, bearer, closed, converse, PLACEHOLDER, startProxy } from '../proxy/support.js';
import { SECRET, startApi } from '../support/api.js';
import { runsOf } from '../support/fuzz.js';
import { freePort, startServer, talk } from './support.js';

const HOST = 'host.docker.internal';

async function setUp(port, { options, ...rules }, host = HOST) {
  const proxy = await startProxy({ ...rules, options: { sandboxed: true, ...options } });
  const door = await proxy.listen({ host, port });
  return { ...proxy, dial: () => proxy.connect(door) };
}

describe('a port that is allowed by number', () => {
  test.each([
    ['a binary protocol', '\0\0\0\x08\x04\xd2\x16\x2f'],
    ['a command that starts like a request', 'GET key\r\n'],
    ['HTTP/2 without TLS', 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'],
    ['an end in what might be a request', 'GET ke'],
    ['an end with no byte before it', ''],
  ])('carries %s, and logs it', async (_, bytes) => {
    const { port, sockets } = await startServer();
    const proxy = await setUp(port, { allow: [`${HOST}:${port}`] });
    expect(await talk(proxy.dial(), bytes)).toBe(bytes);
    expect(sockets).toHaveLength(1);
    const [bytesReceived, decision] = [bytes.length, 'tunnelled'];
    await expect
      .poll(() => proxy.log)
      .toMatchObject([{ method: 'TCP', host: HOST, port, decision, bytesReceived }]);
  });

  test('carries a server that speaks first, and a client that goes on after its end', async () => {
    let heard = '';
    const serve = (socket) => socket.end('hello').on('data', (chunk) => (heard += chunk));
    const { port } = await startServer('', { serve });
    const socket = (await setUp(port, { allow: [`${HOST}:${port}`] })).dial();
    socket.allowHalfOpen = true;
    expect(`${await once(socket, 'data')}`).toBe('hello');
    await once(socket, 'end');
    await sleep(50);
    socket.end('still here');
    await expect.poll(() => heard).toBe('still here');
  });

  test('carries a client that takes its time, or waits for an answer to one letter', async () => {
    const { port, sockets } = await startServer();
    const proxy = await setUp(port, { allow: [`${HOST}:${port}`] });
    const socket = proxy.dial();
    await expect.poll(() => sockets).toHaveLength(1);
    socket.write('P');
    expect(`${await once(socket, 'data')}`).toBe('P');
    expect([await talk(socket, 'ING'), sockets.length]).toEqual(['ING', 1]);
  });

  test.each([0, 150])('still has HTTP decided, injected and logged after %d ms', async (ms) => {
    const api = await startApi();
    const place = `${HOST}:${api.plainPort}`;
    const proxy = await setUp(api.plainPort, { allow: [place], secret: [HOST] });
    const ask = async (Host) => {
      const socket = proxy.dial();
      await sleep(ms);
      const headers = { Host, Authorization: PLACEHOLDER };
      return answerTo((await proxy.request(`http://${Host}/a`, { socket, headers })).end());
    };
    expect((await ask(place)).text).not.toContain(SECRET);
    expect((await ask(`other.example.com:${api.plainPort}`)).status).toBe(403);
    expect(api.seen.map(({ headers }) => headers.authorization)).toEqual([SECRET]);
    await expect
      .poll(() => proxy.log.map(({ method, decision }) => `${method} ${decision}`))
      .toEqual(['GET injected', 'GET denied']);
  });

  test('works beside a service on the same host, directly and through CONNECT', async () => {
    const { port } = await startServer('hello');
    const proxy = await setUp(port, { allow: [`${HOST}:${port}`], services: [bearer(HOST)] });
    expect(await talk(proxy.dial(), 'a', true)).toBe('hello a');
    expect(await talk(await proxy.tunnel(`${HOST}:${port}`), 'b', true)).toBe('hello b');
  });

  test("takes no other protocol but SSH where it is a service's port", async () => {
    const { port, sockets } = await startServer();
    const place = `${HOST}:${port}`;
    const proxy = await setUp(port, { allow: [place], services: [bearer(place)] });
    expect(await converse(proxy.dial(), 'hello\r\n')).toMatch(/^HTTP\/1.1 400/);
    expect(proxy.log).toMatchObject([{ decision: 'denied', reason: 'protocol_not_allowed' }]);
    expect(sockets).toHaveLength(0);
    expect(await talk(proxy.dial(), 'SSH-2.0-x\r\n')).toBe('SSH-2.0-x\r\n');
  });

  test('is closed when it is no longer allowed', async () => {
    const { port, sockets } = await startServer('hello');
    const proxy = await setUp(port, { allow: [`${HOST}:${port}`] });
    const socket = proxy.dial();
    await once(socket, 'data');
    proxy.change({ allow: [`${HOST}:${port}`, 'more.example.com'] });
    socket.write('a');
    expect(`${await once(socket, 'data')}`).toBe('a');
    proxy.change({});
    await Promise.all([closed(socket), once(sockets[0], 'end')]);
  });

  test('that is down is logged as failed', async () => {
    const port = await freePort();
    const proxy = await setUp(port, { allow: [`${HOST}:${port}`] });
    expect(await talk(proxy.dial(), '\0')).toBe('');
    await expect
      .poll(() => proxy.log)
      .toMatchObject([{ decision: 'failed', reason: 'upstream_failed', status: null }]);
  });
});

describe('a connection is refused, and logged with the command that admits it', () => {
  test.each([
    ['to another port', { allow: [`${HOST}:1`] }, 'host_not_allowed', '\0'],
    ['to a host that is allowed with no port', { allow: [HOST] }, 'host_not_allowed', '\0'],
    ['if its client waits for the server', {}, 'host_not_allowed', undefined],
    ['by the address guard, under open egress', { egress: 'open' }, 'address_not_allowed', '\0'],
  ])('%s', async (_, rules, reason, bytes) => {
    const { port, sockets } = await startServer('hello');
    const proxy = await setUp(port, rules);
    expect(await talk(proxy.dial(), bytes, !bytes)).toBe('');
    const command = `agent-vault allow ${HOST}:${port}`;
    await expect.poll(() => proxy.log).toMatchObject([{ decision: 'denied', reason, command }]);
    expect(sockets).toHaveLength(0);
    proxy.change({ allow: [command.split(' ').at(-1)] });
    expect(await talk(proxy.dial(), 'a', true)).toBe('hello a');
  });

  test.each([
    [22, 'ssh.example.com'],
    [443, 'ssh.example.com:443'],
    [2222, 'ssh.example.com:2222'],
  ])('which for SSH on port %d is the one that lends a key', async (port, target) => {
    const proxy = await setUp(port, { allow: ['ssh.example.com'] }, 'ssh.example.com');
    await talk(proxy.dial(), 'SSH-2.0-x\r\n');
    expect(proxy.log).toMatchObject([{ command: `agent-vault start --ssh ${target}` }]);
  });
});

test('a refused connection waits for whoever is asked, and then goes on', async () => {
  const { port } = await startServer();
  const appeal = () => sleep(20).then(() => proxy.change({ allow: [`${HOST}:${port}`] }));
  const proxy = await setUp(port, { options: { appeal } });
  expect(await talk(proxy.dial(), '\0a')).toBe('\0a');
  await expect.poll(() => proxy.log).toMatchObject([{ decision: 'tunnelled' }]);
});

test('a forwarded port is carried unread, and only from localhost', async () => {
  const [via, { port }] = [await startApi(), await startServer()];
  const forwards = [{ port: 80, target: { host: '127.0.0.1', port } }];
  const rules = { via, allow: [`127.0.0.1:${port}`], options: { forwards } };
  const request = 'GET / HTTP/1.1\r\nHost: anything\r\n\r\n';
  expect(await talk((await setUp(80, rules, 'localhost')).dial(), request)).toBe(request);
  expect(await talk((await setUp(80, rules, 'other.example.com')).dial(), request)).toMatch(
    /^(HTTP\/1.1 403|$)/,
  );
  expect(via.proxied).toEqual([]);
});

test('an opening is told the same however it is cut', () => {
  const start = fc.constantFrom(
    '',
    'GET ',
    '\r\n',
    'GET / HTTP/1.1',
    'SSH-2.0-',
    'SSH-2.0- HTTP/1.1',
    '\x16\x03',
  );
  const bytes = fc
    .tuple(start, fc.uint8Array({ maxLength: 20 }), fc.constantFrom('', '\r\n'))
    .map((parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1'))));
  fc.assert(
    fc.property(bytes, fc.integer({ min: 1, max: 40 }), (whole, cut) => {
      expect([undefined, classify(whole)]).toContain(classify(whole.subarray(0, cut)));
    }),
    { seed: 1, numRuns: runsOf(2000) },
  );
  for (const line of ['SSH-2.0-a / HTTP/1.1\r\n', '\r\n\nGET / HTTP/1.1\r\n'])
    expect(classify(Buffer.from(line))).toBe('web');
});
