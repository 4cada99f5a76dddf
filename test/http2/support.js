// Upstreams that speak HTTP/2, and a client that does.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { certificates } from '../support/api.js';
import { routes } from '../support/routes.js';

/** It takes HTTP/1.1 too. `seen` has the requests, and `sessions` the HTTP/2 connections. */
export async function startHttp2Api(handler = routes, options = {}) {
  const [seen, sessions, sockets] = [[], [], []];
  const { key, cert } = certificates;
  const server = http2.createSecureServer({ key, cert, allowHTTP1: true, ...options });
  server.on('request', (request, response) => {
    const { method, url, headers, httpVersion } = request;
    seen.push((request.record = { method, url, headers, httpVersion }));
    handler(request, response);
  });
  server.on('session', (session) => sessions.push(session));
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return { port: server.address().port, server, seen, sessions, sockets };
}

/** A company proxy that leads every name to one port of this machine. */
export async function startCompanyProxy(port) {
  const sockets = [];
  const server = http.createServer().on('connect', (_request, near) => {
    const far = net.connect(port, '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    near.write('HTTP/1.1 200 OK\r\n\r\n');
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return { proxyPort: server.address().port };
}

export async function connect(proxy, url, options) {
  const socket = await proxy.open(url, { ALPNProtocols: ['h2', 'http/1.1'] });
  const session = http2.connect(url, { createConnection: () => socket, ...options });
  onTestFinished(() => session.destroy());
  await once(
    session.on('error', () => {}),
    'remoteSettings',
  );
  const open = (path, headers) =>
    session.request({ ':path': path, ...headers }).on('error', () => {});
  const fetch = (path, { method = 'GET', headers, body } = {}) => {
    const stream = open(path, { ':method': method, ...headers });
    return outcomeOf(stream.writableEnded ? stream : stream.end(body));
  };
  return { session, socket, open, fetch };
}

/** All that came on a stream, once it has closed. `reset` is 0 if it ended well. */
export function outcomeOf(stream) {
  const [outcome, chunks] = [{}, []];
  stream.on('response', (headers, flags) =>
    Object.assign(outcome, { status: headers[':status'], headers, isHeadOnly: (flags & 1) === 1 }),
  );
  stream.on('trailers', (trailers) => (outcome.trailers = trailers));
  stream.on('data', (chunk) => chunks.push(chunk));
  return new Promise((resolve) =>
    stream.on('close', () => {
      const bytes = Buffer.concat(chunks);
      const json = () => JSON.parse(bytes);
      resolve({ ...outcome, reset: stream.rstCode, bytes, text: `${bytes}`, json });
    }),
  );
}

/** One gRPC message. */
export function framed(payload, flag = 0) {
  const prefix = Buffer.from([flag, 0, 0, 0, 0]);
  prefix.writeUInt32BE(payload.length, 1);
  return Buffer.concat([prefix, payload]);
}
