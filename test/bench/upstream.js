// The API that every proxy is measured against. It is a process of its own.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import https from 'node:https';
import { Writable } from 'node:stream';
import tls from 'node:tls';
import { pour } from '../support/routes.js';
import { createGrpcServer } from './grpc.js';

const { secret, ...certificates } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const text = (size) => Buffer.from(randomBytes(size).toString('base64').slice(0, size));
const [small, block] = [text(1024), text(2 ** 16)];

function handler(request, response) {
  const [, route, size] = request.url.split('/');
  if (route === 'bytes' && !request.headers.authorization?.includes(secret))
    return response.writeHead(401).end();
  if (route === 'bytes')
    return pour(response.setHeader('Content-Length', size), Number(size), block);
  if (route === 'slow') {
    let count = 0;
    const write = (_chunk, _encoding, done) => (++count % 16 ? done() : setTimeout(done, 2));
    return request.pipe(new Writable({ write })).on('finish', () => response.end());
  }
  if (route === 'events') {
    const timer = setInterval(() => response.write(`data: ${process.hrtime.bigint()}\n\n`), 5);
    return response.on('close', () => clearInterval(timer));
  }
  response.end();
}

const server = https.createServer({ ...certificates, keepAliveTimeout: 0 }, handler);

// Small requests skip HTTP parsing here, so that the cores go to the proxy under test.
const canned = Buffer.from(
  `HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 1024\r\n\r\n${small}`,
);
const refused = 'HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n\r\n';
const quick = tls.createServer({ ...certificates, noDelay: true }, (socket) => {
  socket
    .on('error', () => {})
    .on(
      'data',
      (chunk) =>
        chunk.includes('\r\n\r\n') && socket.write(chunk.includes(secret) ? canned : refused),
    );
});

const servers = [server, quick, createGrpcServer(certificates)];
await Promise.all(servers.map((one) => once(one.listen(0, '127.0.0.1'), 'listening')));
const [port, quickPort, grpcPort] = servers.map((one) => one.address().port);
console.log(JSON.stringify({ port, quickPort, grpcPort }));
