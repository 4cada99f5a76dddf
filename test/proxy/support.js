// The proxy in this process, on a real socket, and a client that does exactly as it is told.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { parsePattern } from '../../proxy/hosts.ts';
import { createProxy } from '../../proxy/index.ts';
import { remedy } from '../../src/run/telling/remedy.ts';
import { withCredentials } from '../../src/services/credentials.ts';
import { parseServices } from '../../src/services/parse.ts';
import { certificates, SECRET } from '../support/api.js';

export const PLACEHOLDER = '__agent-vault.api-key__';
export const STARS = '*'.repeat(SECRET.length);

export function policyOf({ services = [], secret = [], allow = [], egress = 'strict', values }) {
  const known = new Map(Object.entries({ 'api-key': SECRET, ...values }));
  const entries = parseServices(JSON.stringify({ services }), 'test').services;
  return {
    services: entries.map((entry) => withCredentials(entry, known)),
    bindings: secret.map((host) => ({
      pattern: parsePattern(host),
      key: 'api-key',
      placeholder: PLACEHOLDER,
      value: known.get('api-key'),
    })),
    allowed: allow.map(parsePattern),
    egress,
    summary: {},
  };
}

export const bearer = (host, more) => ({
  host,
  auth: { type: 'bearer', token: 'API_KEY' },
  ...more,
});

/** With `via`, every name but loopback's is reached through that mock's company proxy. */
export async function startProxy({ via, options, ...rules }) {
  let policy = policyOf(rules);
  const [log, warnings] = [[], []];
  const company = via && new URL(`http://127.0.0.1:${via.proxyPort}`);
  const proxy = createProxy({
    policy: () => policy,
    sandboxed: false,
    roots: [certificates.ca],
    company: { http: company, https: company, noProxy: '' },
    record: (activity) => log.push(activity),
    warn: (line) => warnings.push(line),
    remedy,
    ...options,
  });
  const listen = async (dialled) => {
    const server = net.createServer({ allowHalfOpen: true }, (socket) =>
      proxy.accept(socket, typeof dialled === 'number' ? { port: dialled } : dialled),
    );
    await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
    onTestFinished(() => void server.close());
    return server.address().port;
  };
  const port = await listen();
  onTestFinished(() => proxy.close());

  const connect = (to = port) => net.connect(to, '127.0.0.1').on('error', () => {});
  const tunnel = async (authority) => {
    const request = http.request({ port, host: '127.0.0.1', method: 'CONNECT', path: authority });
    const [response, socket, rest] = await once(request.end(), 'connect');
    if (rest.length > 0) socket.unshift(rest);
    return Object.assign(
      socket.on('error', () => {}),
      { status: response.statusCode },
    );
  };
  const ca = [proxy.ca, certificates.ca];
  let trust;
  const secure = async (socket, host, more) => {
    const secured = tls.connect({
      socket,
      host,
      servername: net.isIP(host) ? undefined : host,
      ...(more ? { ca, ...more } : { secureContext: (trust ??= tls.createSecureContext({ ca })) }),
    });
    await once(secured, 'secureConnect');
    return secured.on('error', () => {});
  };
  /** A TLS connection to the URL's host, through CONNECT. */
  const open = async (url, more) => {
    const { hostname, port } = new URL(url);
    return secure(await tunnel(`${hostname}:${port || 443}`), hostname, more);
  };
  /** Starts a request. The path is sent as it is written. */
  const request = async (url, { socket, headers, ...more } = {}) => {
    const [, scheme, host, path] = /^(https?):\/\/([^/]+)(.*)$/.exec(url);
    socket ??= scheme === 'https' ? await open(url) : connect();
    return http.request({
      createConnection: () => socket,
      path: scheme === 'https' ? path || '/' : url,
      headers: { Host: host, ...headers },
      ...more,
    });
  };
  const fetch = async (url, { body, ...more } = {}) =>
    answerTo((await request(url, more)).end(body));
  const change = (next) => void (policy = policyOf(next));
  return {
    ...proxy,
    port,
    log,
    warnings,
    change,
    listen,
    connect,
    tunnel,
    secure,
    open,
    request,
    fetch,
  };
}

export async function answerTo(request) {
  const [response] = await once(request, 'response');
  const bytes = await buffer(response);
  const { statusCode: status, statusMessage, headers, rawHeaders, trailers } = response;
  return {
    status,
    statusMessage,
    headers,
    rawHeaders,
    trailers,
    bytes,
    text: bytes.toString(),
    json: () => JSON.parse(bytes),
  };
}

/** Sends bytes, and gives all that comes back before the connection closes. */
export function converse(socket, bytes) {
  let answer = '';
  socket.on('data', (chunk) => (answer += chunk.toString('latin1'))).write(bytes, 'latin1');
  return closed(socket).then(() => answer);
}

export const closed = (socket) =>
  new Promise((resolve) => (socket.destroyed ? resolve() : socket.resume().once('close', resolve)));

/** Gives a number once it has stopped changing. */
export async function settled(read) {
  for (let last = -1; ;) {
    if (read() === last && last > 0) return last;
    last = read();
    await new Promise((resolve) => setTimeout(resolve, 400));
  }
}
