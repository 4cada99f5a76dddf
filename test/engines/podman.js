// A shim that makes Docker do what Podman does. In front of Podman itself it plays only what a test asks for.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { join, posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import { onTestFinished } from 'vitest';
import { unlessMissing } from '../../src/sandbox/engine/failures.ts';
import { docker, engine } from '../support/sandbox.js';

const SHARED = 'agent-vault-claude-home';
const refusal = (message) => [500, { message }];

async function without(archive, isDropped) {
  const [from, to] = [tar.extract(), tar.pack()];
  const packed = buffer(to);
  from.end(archive);
  for await (const entry of from) {
    const content = await buffer(entry);
    if (!isDropped(entry.header.name)) to.entry(entry.header, content);
  }
  to.finalize();
  return packed;
}

/**
 * Puts the user behind the shim, and gives the subnets that networks then get.
 * `wait`: 'deaf' misses a container's end, and a number is given for its status. `hasEvents`: it keeps a log of them.
 * `unseen`: a path that its machine lacks. `vpn`: the start of the addresses that its machine has a route to.
 */
export async function playPodman(user, { wait, hasEvents = true, unseen, vpn } = {}) {
  const socketPath = engine.url.slice('unix://'.length);
  const version = await docker.version();
  const isReal = JSON.stringify(version).includes('Podman');
  // On a developer's own engine, the shared volume may hold their real login.
  const shared = `agent-vault-test-${randomBytes(6).toString('hex')}`;
  const ownVolume = (text) => text.replace(new RegExp(`${SHARED}(?!-\\w{12})`, 'g'), shared);
  const subnets = [];
  let [starts, sharedAt] = [0, undefined];

  function create({ HostConfig: { Mounts = [] } }) {
    for (const mount of Mounts) {
      if (unseen && mount.Source.startsWith(unseen)) mount.Source = join(user.tmp, mount.Source);
      if (mount.Source === shared) [sharedAt, starts] = [mount.Target, starts + 1];
      if (isReal) continue;
      if (/[,"\n]/.test(mount.Source + mount.Target)) return refusal('invalid mount option');
      if (mount.Type === 'bind' && !existsSync(mount.Source))
        mkdirSync(mount.Source, { recursive: true });
    }
  }

  function createNetwork({ IPAM }) {
    const { Subnet } = IPAM.Config[0];
    if (vpn && Subnet.startsWith(vpn))
      return refusal(`subnet ${Subnet} is already used on the host or by another config`);
    subnets.push(Subnet);
  }

  async function serve(request, response) {
    const path = ownVolume(request.url);
    const { pathname, searchParams } = new URL(path, 'http://engine');
    let body = await buffer(request);
    let own;
    if (pathname.endsWith('/create')) {
      const asked = JSON.parse(ownVolume(`${body}`));
      if (pathname.includes('/containers/')) own = create(asked);
      if (pathname.includes('/networks/')) own = createNetwork(asked);
      body = Buffer.from(JSON.stringify(asked));
    } else if (pathname === '/version') own = [200, { ...version, Platform: { Name: 'Podman' } }];
    else if (pathname.endsWith('/events') && !hasEvents) own = refusal('no events are kept');
    else if (wait && searchParams.get('condition') === 'next-exit') {
      if (wait === 'deaf') return response.flushHeaders();
      own = [200, { StatusCode: wait }];
    } else if (request.method === 'PUT' && !isReal && starts > 1) {
      // What is copied from above a volume lands under it, and only a new volume takes that over.
      const to = searchParams.get('path');
      if (to !== sharedAt)
        body = await without(body, (name) => posix.join(to, name).startsWith(`${sharedAt}/`));
    }
    if (own) return response.writeHead(own[0]).end(JSON.stringify(own[1]));

    const headers = { ...request.headers, 'content-length': body.length };
    delete headers['transfer-encoding'];
    const far = http.request({ socketPath, path, method: request.method, headers, agent: false });
    response.once('close', () => far.destroy());
    far.on('error', () => response.destroy()).end(body);
    far.once('response', (answer) => {
      response.writeHead(answer.statusCode, answer.headers).flushHeaders();
      answer.on('error', () => response.destroy()).pipe(response);
    });
  }

  const server = http.createServer((request, response) => void serve(request, response));
  server.on('upgrade', ({ method, url, headers }, near, rest) => {
    const far = net.connect({ path: socketPath, allowHalfOpen: true });
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    far.write(`${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n${rest}`);
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await once(server.listen(join(user.tmp, 'podman.sock')), 'listening');
  onTestFinished(async () => {
    server.close().closeAllConnections();
    user.env.DOCKER_HOST = engine.url;
    if (starts > 0) await unlessMissing(docker.getVolume(shared).remove());
  });
  user.env.DOCKER_HOST = `unix://${server.address()}`;
  return subnets;
}
