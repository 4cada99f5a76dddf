// Unary gRPC calls: a client, a server and a bare relay. The first two write their frames by hand,
// so that the cores go to the proxy under test.
import http from 'node:http';
import http2 from 'node:http2';
import tls from 'node:tls';
import { open } from './load.js';

const [DATA, HEADERS, RST_STREAM, SETTINGS, GOAWAY, WINDOW_UPDATE] = [0, 1, 3, 4, 7, 8];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];
const PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');

function frame(type, flags, id, payload = Buffer.alloc(0)) {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(id, 5);
  return Buffer.concat([head, payload]);
}

/** HPACK's plainest form: each field is written out, and none is remembered. */
const block = (fields) =>
  Buffer.from(
    Object.entries(fields).flatMap(([name, value]) => [
      0,
      ...[name, value].flatMap((text) => [text.length, ...Buffer.from(text)]),
    ]),
  );

const MESSAGE = Buffer.concat([Buffer.from([0, 0, 0, 4, 0]), Buffer.alloc(1024, 'abcdefghij')]);
const OPENING = Buffer.concat([
  frame(SETTINGS, 0, 0),
  frame(WINDOW_UPDATE, 0, 0, Buffer.from([0x7f, 0, 0, 0])),
]);

/** Calls `onFrame` for each frame, and sends what it gives back, in one write for each read. */
function converse(socket, skipped, onFrame) {
  let bytes = Buffer.alloc(0);
  let at = skipped;
  socket.write(OPENING);
  socket.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    const out = [];
    while (at + 9 <= bytes.length && at + 9 + bytes.readUIntBE(at, 3) <= bytes.length) {
      const [length, type, flags] = [bytes.readUIntBE(at, 3), bytes[at + 3], bytes[at + 4]];
      if (type === SETTINGS && !(flags & ACK)) out.push(frame(SETTINGS, ACK, 0));
      else out.push(...(onFrame(type, flags, bytes.readUInt32BE(at + 5), length) ?? []));
      at += 9 + length;
    }
    if (at <= bytes.length) [bytes, at] = [bytes.subarray(at), 0];
    if (out.length > 0) socket.write(Buffer.concat(out));
  });
}

export function createGrpcServer(certificates) {
  const head = block({ ':status': '200', 'content-type': 'application/grpc' });
  const trailers = block({ 'grpc-status': '0' });
  const answer = (id) => [
    frame(HEADERS, END_HEADERS, id, head),
    frame(DATA, 0, id, MESSAGE),
    frame(HEADERS, END_HEADERS | END_STREAM, id, trailers),
  ];
  return tls.createServer({ ...certificates, noDelay: true, ALPNProtocols: ['h2'] }, (socket) =>
    converse(
      socket.on('error', () => {}),
      PREFACE.length,
      (type, flags, id) => (type === DATA && flags & END_STREAM ? answer(id) : undefined),
    ),
  );
}

export async function callsPerSecond(proxyUrl, port, { calls = 16, seconds = 1 } = {}) {
  const socket = await open(proxyUrl, port, { ALPNProtocols: ['h2'] });
  const head = block({
    ':method': 'POST',
    ':scheme': 'https',
    ':authority': `localhost:${port}`,
    ':path': '/bench.Echo/Unary',
    'content-type': 'application/grpc',
    te: 'trailers',
    authorization: 'Bearer __agent-vault.api-key__',
  });
  let [next, count, received, waiting] = [-1, 0, 0, calls];
  const call = () => [
    frame(HEADERS, END_HEADERS, (next += 2), head),
    frame(DATA, END_STREAM, next, MESSAGE),
  ];
  const start = performance.now();
  await new Promise((resolve, reject) => {
    socket.on('error', reject).on('end', () => reject(new Error('the proxy hung up')));
    socket.write(PREFACE);
    converse(socket, 0, (type, flags, _id, length) => {
      if (type === RST_STREAM || type === GOAWAY) reject(new Error('a call was reset'));
      if (type === DATA) received += length;
      if (type !== HEADERS || !(flags & END_STREAM)) return undefined;
      count++;
      if (performance.now() - start < seconds * 1000) return call();
      return --waiting === 0 ? resolve() : undefined;
    });
    socket.write(Buffer.concat(Array.from({ length: calls }, call).flat()));
  });
  const elapsed = performance.now() - start;
  socket.destroy();
  if (received !== count * MESSAGE.length) throw new Error('a call got no message');
  return (count * 1000) / elapsed;
}

/** The least that an HTTP/2 proxy in Node must do: end TLS, set a header, pipe, and pass trailers. */
export function createRelay({ key, cert, ca }, authorization) {
  let upstream;
  const secure = http2.createSecureServer({ key, cert }).on('stream', (near, headers) => {
    upstream ??= http2.connect(`https://${headers[':authority']}`, { ca });
    const far = upstream.request({ ...headers, authorization });
    let trailers = {};
    far.on('trailers', (sent) => (trailers = sent));
    far.on('response', (answer) => {
      near.respond(answer, { waitForTrailers: true });
      far.pipe(near.on('wantTrailers', () => near.sendTrailers(trailers)));
    });
    near.on('error', () => far.destroy()).pipe(far.on('error', () => near.destroy()));
  });
  return http.createServer().on('connect', (_, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    secure.emit('connection', socket);
  });
}
