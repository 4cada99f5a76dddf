// Opens ports of the sandbox on the user's loopback.
import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { pass } from '../../../proxy/connection/pass.js';
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { type Publication, urlOf } from '../../project/ports.js';
import { checkPublishable } from '../plan/ports.js';

interface Setting {
  handedOver: number[];
  /** Connects to a port of the sandbox, once there is one. */
  dial: (port: number) => Promise<Duplex>;
  /** Tells those who watch. */
  announce: (line: string) => void;
}

/** A browser takes `localhost` for either. */
const LOOPBACK = ['127.0.0.1', '::1'];
const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT'];

export class Publisher {
  readonly published: Publication[] = [];
  readonly #servers = new Set<Server>();
  readonly #sockets = new Set<Socket>();
  #isClosed = false;

  constructor(private readonly setting: Setting) {}

  /** `how` is what the user would write before another value. */
  async publish(publication: Publication, how: string): Promise<void> {
    const { port, hostPort } = publication;
    checkPublishable(publication, this.setting.handedOver);
    if (this.published.some((one) => one.port === port && one.hostPort === hostPort)) return;
    const servers: Server[] = [];
    try {
      for (const host of LOOPBACK) {
        // Elsewhere, as on a Mac, binding would succeed, and hide a server that has all addresses.
        if (process.platform !== 'linux' && (await isAnswered(host, hostPort)))
          throw Object.assign(new Error('taken'), { code: 'EADDRINUSE' });
        const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
          this.#carry(socket, publication),
        );
        servers.push(server);
        await once(server.listen({ host, port: hostPort }), 'listening').catch((error: unknown) => {
          if (host !== '::1' || !NO_IPV6.includes(codeOf(error) ?? '')) throw error;
        });
        // Running out of descriptors fails one connection, not the run.
        server.on('error', () => undefined);
      }
      if (this.#isClosed) throw new Error('the run has ended');
    } catch (error) {
      for (const server of servers) server.close();
      const other = hostPort < 1024 ? hostPort + 8000 : (hostPort % 65535) + 1;
      throw new Failure(
        codeOf(error) === 'EADDRINUSE' ? 'PORT_TAKEN' : 'PUBLISH_FAILED',
        codeOf(error) === 'EADDRINUSE'
          ? `Port ${hostPort} of your machine is taken`
          : `Cannot open port ${hostPort} of your machine: ${reasonOf(error)}`,
        `Put another before the agent's, as in: ${how} ${other}:${port}`,
      );
    }
    for (const server of servers) this.#servers.add(server);
    this.published.push(publication);
  }

  close(): void {
    this.#isClosed = true;
    for (const server of this.#servers) server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #carry(socket: Socket, publication: Publication): void {
    const { dial, announce } = this.setting;
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    socket.on('error', () => socket.destroy());
    dial(publication.port).then(
      (inner) => {
        pass(socket, inner);
        pass(inner, socket);
      },
      (error: unknown) => {
        if (codeOf(error) === 'ECONNREFUSED')
          announce(
            `${urlOf(publication)} was opened while nothing in the sandbox listened on port ${publication.port}`,
          );
        if (!socket.destroyed) socket.resetAndDestroy();
      },
    );
  }
}

async function isAnswered(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port, signal: AbortSignal.timeout(1000) });
  const isConnected = await once(socket, 'connect').then(Boolean, () => false);
  socket.on('error', () => undefined).destroy();
  return isConnected;
}
