import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { makeCertificates } from '../support/certificates.js';
import { listen } from '../support/listen.js';

export const newToken = () => `made-up-${randomBytes(12).toString('hex')}`;
export const base64 = (text) => Buffer.from(text).toString('base64');
export const basic = (user, password) => `Basic ${base64(`${user}:${password}`)}`;

let usual;
/** The registry that npm uses when none is set. */
export function npmDefault() {
  const bare = ['--userconfig=/dev/null', '--globalconfig=/nonexistent/npmrc', '--logs-max=0'];
  const options = { cwd: '/', env: { PATH: process.env.PATH }, encoding: 'utf8' };
  return (usual ??= execFileSync('npm', ['config', 'get', 'registry', ...bare], options).trim());
}

/** Writes files in a user's home folder. */
export function configure({ home }, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), content);
  }
}

/**
 * Plays every registry for a user, as the company proxy that all requests pass through. `files` maps
 * URLs to bodies, or to a URL for a redirect. `logins` maps URL prefixes to the header they want.
 * `servers` maps other hosts to their handlers.
 */
export async function startRegistries(user, files = {}, logins = {}, servers = {}) {
  const hosts = Object.keys(files)
    .map((url) => new URL(url).hostname)
    .concat(Object.keys(servers));
  const names = [...new Set(['*.example.test', ...hosts])];
  const certificates = makeCertificates(names, inject('certificates').key);
  const seen = [];
  const server = await listen(certificates, (request, response) => {
    if (request.headers.host in servers) return servers[request.headers.host](request, response);
    const { method, headers, socket } = request.resume();
    const host = headers.host.replace('host.docker.internal', 'localhost');
    const path = decodeURIComponent(request.url.replace(/\?.*/, ''));
    const url = `${socket.encrypted ? 'https' : 'http'}://${host}${path}`;
    seen.push({ method, url, authorization: headers.authorization });
    const [, wanted] = Object.entries(logins).find(([prefix]) => url.startsWith(prefix)) ?? [];
    const body = method === 'GET' || method === 'HEAD' ? files[url] : {};
    if (wanted && wanted !== headers.authorization) response.writeHead(401).end();
    else if (body === undefined) response.writeHead(404).end();
    else if (body instanceof URL) response.writeHead(302, { Location: body.href }).end();
    else if (Buffer.isBuffer(body)) response.end(body);
    else if (typeof body === 'string') response.setHeader('Content-Type', 'text/html').end(body);
    else response.setHeader('Content-Type', 'application/json').end(JSON.stringify(body));
  });
  onTestFinished(server.close);
  configure(user, { 'registries-ca.pem': certificates.ca });
  const proxy = `http://127.0.0.1:${server.proxyPort}`;
  Object.assign(user.env, {
    NODE_EXTRA_CA_CERTS: join(user.home, 'registries-ca.pem'),
    HTTPS_PROXY: proxy,
    HTTP_PROXY: proxy,
  });
  return { ...server, seen, files, logins };
}
