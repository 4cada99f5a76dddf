import type { Duplex } from 'node:stream';
import { CertificateAuthority } from './connection/ca.js';
import { LIMITS } from './limits.js';
import type { Server } from './connection/server.js';
import type { Dialled } from './tcp/types.js';
import type { ProxyOptions } from './types.js';

export interface Proxy {
  /** The certificate that clients must trust, as PEM. */
  readonly ca: string;
  /** Takes a client's connection. It has `dialled` something else if it does not know of the proxy. */
  accept(socket: Duplex, dialled?: Dialled): void;
  /** Ends every connection, and records what was still under way. */
  close(): Promise<void>;
}

export function createProxy(options: ProxyOptions): Proxy {
  let made: CertificateAuthority | undefined;
  const authority = () => (made ??= new CertificateAuthority());
  const sockets = new Set<Duplex>();
  let server: Promise<Server> | undefined;
  let closed = false;
  return {
    get ca() {
      return authority().pem;
    },
    accept(socket, dialled) {
      socket.on('error', () => socket.destroy());
      if (closed || sockets.size >= LIMITS.connections) return void socket.destroy();
      sockets.add(socket.once('close', () => sockets.delete(socket)));
      // Loading it takes longer than the rest of a run's start, so it waits until it is needed.
      server ??= import('./connection/server.js').then(
        ({ Server }) => new Server(options, authority()),
      );
      server.then((loaded) => loaded.accept(socket, dialled)).catch(() => socket.destroy());
    },
    async close() {
      closed = true;
      for (const socket of sockets) socket.destroy();
      await (await server)?.close();
    },
  };
}
