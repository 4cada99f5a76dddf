// The link's frames and channels, against a gate that keeps to no rule and readers of any pace.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { FRAME, frameReader } from '../../firewall/channels/frames.ts';
import { connectLending } from '../../firewall/channels/lending.ts';
import { serveLink } from '../../firewall/link.ts';
import { MAX_CONNECTIONS, WINDOWS } from '../../firewall/protocol.ts';
import { relay } from '../../firewall/relay.ts';
import { scratch } from '../support/cli.js';
import { runsOf } from '../support/fuzz.js';
import { pour } from '../support/routes.js';

function frame(type, id, body = '') {
  const bytes = Buffer.from(typeof body === 'number' ? '' : body);
  const head = Buffer.alloc(9, type);
  head.writeUInt32BE(id, 1);
  head.writeUInt32BE(typeof body === 'number' ? body : bytes.length, 5);
  return Buffer.concat([head, bytes]);
}
const open = (id, purpose = {}) => frame(FRAME.open, id, JSON.stringify(purpose));

/** The host's end, with the test as a gate that reads nothing. */
function host(accept = () => {}) {
  const transport = new Duplex({ read() {}, write() {} });
  const link = serveLink(transport, accept);
  onTestFinished(() => link.close());
  const say = async (...frames) => (transport.push(Buffer.concat(frames)), await turn());
  return { link, transport, say };
}

test('frames come apart rightly however they are cut', () => {
  const one = fc.oneof(
    fc.tuple(fc.constantFrom(FRAME.note, FRAME.open), fc.nat(), fc.json({ maxDepth: 1 })),
    fc.tuple(fc.constantFrom(FRAME.credit, FRAME.end, FRAME.close), fc.nat(), fc.nat()),
    fc.tuple(fc.constant(FRAME.data), fc.nat(), fc.uint8Array({ maxLength: 20 })),
  );
  const plain = ([type, id, body]) =>
    type === FRAME.data
      ? [...body].map((byte) => [type, id, byte])
      : [[type, id, typeof body === 'string' ? JSON.parse(body) : body]];
  fc.assert(
    fc.property(fc.array(one), fc.integer({ min: 1, max: 30 }), (frames, step) => {
      const got = [];
      const take = (...fields) => got.push(fields);
      const data = (id, bytes) => got.push(...plain([FRAME.data, id, bytes]));
      const read = frameReader({ data, json: take, signal: take, broken: take }, 2 ** 16);
      const bytes = Buffer.concat(frames.map((fields) => frame(...fields)));
      for (let at = 0; at < bytes.length; at += step) read(bytes.subarray(at, at + step));
      expect(got).toEqual(frames.flatMap(plain));
    }),
    { seed: 1, numRuns: runsOf(200) },
  );
});

test.each([
  ['sends past its window', [frame(FRAME.data, 1, 'x')]],
  ['grants more than its own window', [frame(FRAME.credit, 1, 1)]],
  ['sends after its end', [open(2), frame(FRAME.end, 2), frame(FRAME.data, 2, 'x')]],
  ['sends on no channel', [frame(FRAME.data, 2, 'x')]],
  ['opens a channel twice', [open(1)]],
  ['answers an order that it never got', [open(2, { id: 1 })]],
  ['opens too many', Array.from({ length: 2 * MAX_CONNECTIONS }, (_, n) => open(n + 2))],
  ['begins a long report', [frame(FRAME.note, 0, 2 ** 31)]],
  ['reports what is not JSON', [frame(FRAME.note, 0, '{')]],
  ['sends an unknown frame', [frame(99, 1)]],
])('a gate that %s loses the link and its connections', async (_, frames) => {
  const connections = [];
  const { link, transport, say } = host((connection) => connections.push(connection));
  await say(open(1), frame(FRAME.data, 1, Buffer.alloc(WINDOWS.host)));
  expect(transport.destroyed).toBe(false);
  await say(...frames);
  await link.ended;
  expect(connections.every(({ destroyed }) => destroyed)).toBe(true);
  expect(await link.isAlive()).toBe(false);
});

test('a gate that reads nothing stops the writers, however many channels it has', async () => {
  let taken = 0;
  const { say, transport } = host((connection) =>
    pour(connection, 2 ** 30, undefined, (count) => (taken += count)),
  );
  await say(...Array.from({ length: 20 }, (_, id) => open(id)));
  for (let turns = 0; turns < 100; turns++) await turn();
  expect(taken).toBeGreaterThan(0);
  expect(taken).toBeLessThan(2 ** 22);
  expect(transport.destroyed).toBe(false);
});

test('a gate that makes the host answer, and reads no answer, loses the link', async () => {
  const { say, transport } = host();
  const pairs = Array(2 ** 12).fill(Buffer.concat([open(1, { port: 0 }), frame(FRAME.close, 1)]));
  await say(...pairs);
  expect(transport.destroyed).toBe(false);
  for (let round = 0; round < 2 ** 5; round++) await say(...pairs);
  expect(transport.destroyed).toBe(true);
});

test('what nobody reads is kept in one piece, and outlasts a clean close', async () => {
  let connection;
  const { say } = host((accepted) => (connection = accepted.end()));
  const bytes = Array.from({ length: 1000 }, () => frame(FRAME.data, 1, 'x'));
  await say(open(1), ...bytes, frame(FRAME.end, 1), frame(FRAME.close, 1));
  const pieces = [];
  connection.on('data', ({ length }) => pieces.push(length));
  await once(connection, 'close');
  expect(pieces.length).toBeLessThanOrEqual(2);
  expect(pieces.reduce((sum, length) => sum + length)).toBe(1000);
});

test('clients that read late each get their own bytes back, though the gate reuses its memory', async () => {
  const path = join(scratch(), 'link');
  const server = net.createServer().listen(path);
  const door = net.createServer({ allowHalfOpen: true });
  void relay(connectLending(path), {
    listen: (send) => once(door.on('connection', send).listen(0, '127.0.0.1'), 'listening'),
  });
  const link = serveLink((await once(server, 'connection'))[0], (echo) => echo.pipe(echo));
  onTestFinished(() => (link.close(), server.close(), void door.close()));
  await link.ready;
  const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');
  const sent = [12e6, 9e6, 1e6, 1].map((size) => randomBytes(size));
  const clients = sent.map((bytes) => net.connect(door.address().port, '127.0.0.1').end(bytes));
  for (const index of [3, 2, 1, 0])
    expect(hash(Buffer.concat(await clients[index].toArray()))).toBe(hash(sent[index]));
});
