// One of the proxies that ours is measured beside. It prints its port. Each adds a credential.
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { createRequire } from 'node:module';
import { createRelay } from './grpc.js';

const [name, certificatesPath, peersFolder] = process.argv.slice(2);
const { key, cert, ca, secret } = JSON.parse(readFileSync(certificatesPath, 'utf8'));
const agent = new https.Agent({ keepAlive: true, ca });
const authorization = `Bearer ${secret}`;
const print = (port) => process.stdout.write(`${port}\n`);

const peers = {
  /** The least that any proxy in Node must do: end TLS, set a header, and pipe. */
  bare() {
    const secure = https.createServer({ key, cert }, (request, response) => {
      const [host, port] = request.headers.host.split(':');
      const options = {
        agent,
        host,
        port,
        method: request.method,
        path: request.url,
        headers: { ...request.headers, authorization },
      };
      const onResponse = (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      request.pipe(https.request(options, onResponse).on('error', () => response.destroy()));
    });
    const server = http.createServer().on('connect', (_, socket) => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      secure.emit('connection', socket);
    });
    server.listen(0, '127.0.0.1', () => print(server.address().port));
  },

  relay() {
    const server = createRelay({ key, cert, ca }, authorization);
    server.listen(0, '127.0.0.1', () => print(server.address().port));
  },

  async shipped() {
    console.debug = console.error = () => {};
    const proxy = new (await import('http-mitm-proxy')).Proxy();
    proxy.onRequest((context, next) => {
      context.proxyToServerRequestOptions.headers.authorization = authorization;
      next();
    });
    proxy.listen({ host: '127.0.0.1', port: 0, keepAlive: true, httpsAgent: agent }, () =>
      print(proxy.httpPort),
    );
  },

  async mockttp() {
    const { getLocal, generateCACertificate } = createRequire(`${peersFolder}/`)('mockttp');
    const server = getLocal({
      https: await generateCACertificate(),
      recordTraffic: false,
      http2: false,
    });
    await server.start();
    await server
      .forAnyRequest()
      .always()
      .thenPassThrough({
        additionalTrustedCAs: [{ cert: ca }],
        transformRequest: { updateHeaders: { authorization } },
      });
    print(server.port);
  },
};

await peers[name]();
