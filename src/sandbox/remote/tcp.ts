import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { codeOf, Failure } from '../../errors.js';
import type { TcpAddress } from './address.js';
import type { Dialler } from './connections.js';

const CONNECT_MS = 30_000;

export class TcpDialler implements Dialler {
  constructor(private readonly address: TcpAddress) {}

  async dial(): Promise<Socket> {
    const { host, port, tls } = this.address;
    const socket = tls
      ? connectTls({ host, port, ...tls, ...(!isIP(host) && { servername: host }) })
      : connect({ host, port });
    const timer = setTimeout(() => socket.destroy(new Error('it does not answer')), CONNECT_MS);
    await once(socket, tls ? 'secureConnect' : 'connect').finally(() => clearTimeout(timer));
    return socket.setNoDelay();
  }

  explain(url: string, error: unknown): Failure | undefined {
    const { message = '', reason = message } = error as { message?: string; reason?: string };
    if (/HTTP request to an HTTPS server/.test(message)) {
      return new Failure(
        'NO_ENGINE',
        `The engine at ${url} takes only TLS`,
        'Set DOCKER_TLS_VERIFY=1, and DOCKER_CERT_PATH to the folder with ca.pem, cert.pem and key.pem.',
      );
    }
    if (!this.address.tls || !/CERT|SSL|TLS|VERIFY/.test(codeOf(error) ?? '')) return undefined;
    return new Failure(
      'NO_ENGINE',
      `TLS with the engine at ${url} failed: ${reason.trim()}`,
      "Check its port, and ca.pem, cert.pem and key.pem in DOCKER_CERT_PATH or the context's own.",
    );
  }
}
