// Both ends of the link, joined by a real socket in place of the engine's attach stream.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import dns from 'dns-packet';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { dialFirst } from '../../firewall/doors.ts';
import { serveLink } from '../../firewall/link.ts';
import { Names } from '../../firewall/names.ts';
import { relay } from '../../firewall/relay.ts';
import { answer } from '../../firewall/resolver.ts';
import { demultiplex } from '../../src/sandbox/streams/attach.ts';
import { startServer } from '../network/support.js';
import { mutations, runsOf } from '../support/fuzz.js';
import { pour } from '../support/routes.js';

async function setUp(accept) {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  const gateEnd = net.connect(port, '127.0.0.1');
  const [hostEnd] = await once(server, 'connection');
  server.close();
  const sent = [];
  const tap = new PassThrough().on('data', (chunk) => sent.length < 20 && sent.push(chunk));
  tap.pipe(gateEnd.on('error', () => {}));
  const link = serveLink(hostEnd, (connection, dialled) =>
    accept(
      connection.on('error', () => {}),
      dialled,
    ),
  );
  const door = net.createServer({ allowHalfOpen: true });
  relay(Duplex.from({ readable: gateEnd, writable: tap }), {
    listen(send) {
      door.on('connection', (socket) => send(socket, { host: 'example.com', port }));
      return once(door.listen({ port, host: '127.0.0.1', backlog: 2048 }), 'listening');
    },
    dial: (to) => dialFirst(['127.0.0.1'], to),
  }).catch(() => {});
  onTestFinished(() => (link.close(), void door.close()));
  await link.ready;
  return { link, port, sent, connect: () => net.connect(port, '127.0.0.1').on('error', () => {}) };
}

test('a connection is carried both ways with its host and port, and may be half closed', async () => {
  const { port, connect } = await setUp(async (stream, dialled) => {
    let received = '';
    await once(
      stream.on('data', (chunk) => (received += chunk)),
      'end',
    );
    stream.end(`${received} ${dialled.host}:${dialled.port}`);
  });
  expect(await text(connect().end('hello'))).toBe(`hello example.com:${port}`);
});

test("the host connects to a port on the gate's side, or learns why not", async () => {
  const { link } = await setUp(() => {});
  const { port, close } = await startServer('hello');
  expect(await text((await link.dial(port)).end('there'))).toBe('hello there');
  close();
  await expect(link.dial(port)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  const late = link.dial(port);
  link.close();
  await expect(late).rejects.toMatchObject({ code: 'ECONNRESET' });
});

test('each name keeps an address of its own, until there are none left', () => {
  const names = new Names();
  const addresses = Array.from({ length: 2 ** 16 }, (_, n) => names.addressOf(`n${n}.example`));
  expect(new Set(addresses).size).toBe(2 ** 16);
  expect(names.addressOf('N300.example')).toBe(addresses[300]);
  expect([300, 65_534, 65_535].map((n) => names.hostAt(addresses[n]))).toEqual([
    'n300.example',
    'n65534.example',
    undefined,
  ]);
});

test('an HTTP server that answers in one piece is heard whole', async () => {
  const server = http.createServer((_, response) => response.end('body'));
  const { port } = await setUp((connection) => server.emit('connection', connection));
  expect(await (await fetch(`http://127.0.0.1:${port}/`)).text()).toBe('body');
});

test('a connection that is not read does not hold up another', async () => {
  const { connect } = await setUp((stream) =>
    stream.once('data', (size) => pour(stream, Number(`${size}`))),
  );
  connect()
    .pause()
    .write(`${2 ** 30}`);
  const other = connect();
  other.write(`${2 ** 25}`);
  expect((await text(other)).length).toBe(2 ** 25);
});

test(
  'thousands of clients that vanish leave no stream behind, and the link alive',
  { tags: 'heavy' },
  async () => {
    let open = 0;
    const { link, connect } = await setUp((stream) => {
      open++;
      stream
        .once('close', () => open--)
        .resume()
        .write('a');
    });
    for (let round = 0; round < 30; round++) {
      await Promise.all(
        Array.from({ length: 100 }, connect).map(
          async (socket) => (await once(socket, 'data'), socket.resetAndDestroy()),
        ),
      );
    }
    await expect.poll(() => open).toBe(0);
    expect(await link.isAlive()).toBe(true);
  },
);

describe('fuzzing', () => {
  test('damaged frames from the gate end the link at worst', async () => {
    const { connect, sent } = await setUp((stream) =>
      stream
        .on('error', () => {})
        .resume()
        .end(),
    );
    await text(connect().end('hello'));
    await fc.assert(
      fc.asyncProperty(mutations(Buffer.concat(sent)), async (bytes) => {
        const transport = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
        const link = serveLink(transport, (stream, { port } = { port: 1 }) => {
          expect(port >= 1 && port <= 65535).toBe(true);
          stream
            .on('error', () => {})
            .resume()
            .end();
        });
        transport.push(bytes);
        await new Promise(setImmediate);
        link.close();
        await expect(link.ended).resolves.not.toBeInstanceOf(Error);
      }),
      { seed: 1, numRuns: runsOf(300) },
    );
  });

  test("the engine's frames come apart rightly however they are cut", () => {
    const frames = fc.array(fc.tuple(fc.constantFrom(1, 2), fc.uint8Array({ maxLength: 20 })));
    fc.assert(
      fc.property(frames, fc.integer({ min: 1, max: 30 }), (parts, step) => {
        const bytes = Buffer.concat(
          parts.flatMap(([to, data]) => [Buffer.of(to, 0, 0, 0, 0, 0, 0, data.length), data]),
        );
        const [source, ...sinks] = [new PassThrough(), new PassThrough(), new PassThrough()];
        demultiplex(source, ...sinks);
        for (let at = 0; at < bytes.length; at += step)
          source.emit('data', bytes.subarray(at, at + step));
        for (const [index, sink] of sinks.entries()) {
          expect(sink.read() ?? Buffer.of()).toEqual(
            Buffer.concat(parts.filter(([to]) => to === index + 1).map(([, data]) => data)),
          );
        }
      }),
      { seed: 1, numRuns: runsOf(300) },
    );
  });

  test('the resolver gives an address of the gate or nothing, whatever it is sent', () => {
    const names = new Names();
    const query = (type) =>
      dns.encode({ type: 'query', id: 7, questions: [{ type, name: 'any.example.com' }] });
    expect(dns.decode(answer(query('A'), names))).toMatchObject({
      id: 7,
      answers: [{ data: '127.64.0.1' }],
    });
    expect(dns.decode(answer(query('AAAA'), names))).toMatchObject({
      rcode: 'NOERROR',
      answers: [],
    });
    fc.assert(
      fc.property(mutations(query('A')), (packet) => {
        const reply = answer(packet, names);
        if (!reply) return;
        expect(reply.length).toBeLessThan(1024);
        for (const { data } of dns.decode(reply).answers) expect(data).toMatch(/^127\.64\./);
      }),
      { seed: 1, numRuns: runsOf(3000) },
    );
  });
});
