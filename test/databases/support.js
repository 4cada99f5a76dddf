import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { CertificateAuthority } from '../../proxy/connection/ca.ts';
import { carryLogin } from '../../proxy/tcp/login/carry.ts';
import { certificates } from '../support/api.js';
import { start } from '../support/cli.js';
import { PASSWORD } from './servers.js';

export const PLACEHOLDER = '__agent-vault.database-url__';
export const STARS = '*'.repeat(PASSWORD.length);
export const ca = new CertificateAuthority();

export async function serve(onConnection, host = '127.0.0.1') {
  const sockets = [];
  const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    onConnection(socket);
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return server.address().port;
}

export const loginOf = (protocol, port, own) => ({
  protocol,
  endpoint: { host: 'localhost', port },
  knownAs: 'localhost',
  key: 'database-url',
  placeholders: [PLACEHOLDER],
  password: PASSWORD,
  tls: 'prefer',
  ...own,
});

/**
 * A listener that makes one login at a server on loopback. With `local: false` that server counts as
 * another machine's. `wire()` gives all that was sent to it.
 */
export async function front(protocol, port, { local = true, trusted = true, ...own } = {}) {
  const [login, sent] = [loginOf(protocol, port, own), []];
  const tap = await serve((near) => {
    const far = net.connect(port, '127.0.0.1').on('error', () => near.destroy());
    near
      .on('data', (chunk) => sent.push(chunk))
      .pipe(far)
      .pipe(near);
    near.once('close', () => far.destroy());
  });
  const listening = await serve((client) =>
    carryLogin(
      {
        client,
        endpoint: login.endpoint,
        logins: [login],
        roots: [trusted ? certificates.ca : ca.pem],
        contextFor: (host) => ca.contextFor(host),
        used() {},
        refused() {},
        async dial() {
          const socket = net.connect(tap, '127.0.0.1').on('error', () => {});
          await once(socket, 'connect');
          return { socket, isLocal: local };
        },
      },
      { bytesSent: 0, bytesReceived: 0 },
    ),
  );
  return { port: listening, wire: () => Buffer.concat(sent).toString('latin1') };
}

/** All that a client printed. */
export async function said(program, args, options) {
  const { stdout, stderr } = await start(program, args.map(String), {
    env: { PATH: process.env.PATH },
    ...options,
  }).done;
  return (stdout + stderr).trim();
}
