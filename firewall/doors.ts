// The gate's sockets on the network that it shares: those that it takes, and those that it opens.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { NAMELESS, type Names, portFrom } from './names.js';
import { originalDestinations } from './perl.js';
import {
  ADDRESS_PORT,
  MAX_CONNECTIONS,
  PROXY_PORT,
  RELAY_ADDRESS,
  SSH_SOCKET,
} from './protocol.js';
import type { Send } from './relay.js';

export const LOOPBACK = ['127.0.0.1', '::1'];
const ASKED_AT_ONCE = 64;
const DIAL_MS = 10_000;

async function listen(host: string, port: number, take: (socket: Socket) => void): Promise<void> {
  const server = createServer(
    { allowHalfOpen: true, noDelay: true, pauseOnConnect: true },
    (socket) => take(socket.on('error', () => undefined)),
  );
  await once(server.listen({ host, port, backlog: MAX_CONNECTIONS }), 'listening');
  // Running out of descriptors fails one connection, not the run.
  server.on('error', () => undefined);
}

/** With no rules, nothing is caught, and nothing keeps other containers from a wider address. */
export const takeProxyPort = (send: Send): Promise<void> => listen(RELAY_ADDRESS, PROXY_PORT, send);

/** Takes the connections that the rules turn to the gate, and finds where each was going. */
export class Catcher {
  readonly #unknown: { socket: Socket; send: Send }[] = [];
  #isAsking = false;

  constructor(private readonly names: Names) {}

  /** Those to the proxy, and to any name. */
  takeNames(send: Send): Promise<void> {
    return listen('0.0.0.0', PROXY_PORT, (socket) => {
      const { localAddress = '', remoteAddress = '' } = socket;
      const port = portFrom(remoteAddress);
      if (localAddress === RELAY_ADDRESS) send(socket);
      else if (port) send(socket, { host: this.names.hostAt(localAddress), port });
      else this.#ask(socket, send);
    });
  }

  takeAddresses(send: Send): Promise<void> {
    return listen(NAMELESS, ADDRESS_PORT, (socket) => this.#ask(socket, send));
  }

  #ask(socket: Socket, send: Send): void {
    if (this.#unknown.length >= MAX_CONNECTIONS) return void socket.destroy();
    this.#unknown.push({ socket, send });
    if (!this.#isAsking) void this.#askKernel();
  }

  async #askKernel(): Promise<void> {
    this.#isAsking = true;
    while (this.#unknown.length > 0) {
      const batch = this.#unknown.splice(0, ASKED_AT_ONCE);
      const found = await originalDestinations(batch.map(({ socket }) => socket)).catch(() => []);
      for (const [index, { socket, send }] of batch.entries()) {
        const to = found[index];
        if (to?.port) send(socket, { host: this.names.hostAt(to.address), port: to.port });
        else socket.destroy();
      }
    }
    this.#isAsking = false;
  }
}

/** Hands one port of the sandbox's localhost to the host. */
export async function handOver(port: number, send: Send): Promise<void> {
  const take = (socket: Socket) => send(socket, { host: 'localhost', port });
  // A sandbox may have no IPv6.
  await Promise.all([
    listen('127.0.0.1', port, take),
    listen('::1', port, take).catch(() => undefined),
  ]);
}

/** Only root may make it. Clients are taken once the function that this gives is called. */
export async function makeSshSocket(): Promise<(send: Send) => void> {
  const server = createServer({ allowHalfOpen: true, pauseOnConnect: true });
  await once(server.listen({ path: SSH_SOCKET, writableAll: true }), 'listening');
  server.on('error', () => undefined);
  return (send) =>
    void server.on('connection', (socket) => {
      socket.on('error', () => undefined);
      send(socket, { host: SSH_SOCKET, port: 22 });
    });
}

/** The addresses at which other containers would reach this network's servers. */
export function outerAddresses(): string[] {
  return Object.values(networkInterfaces())
    .flatMap((list = []) => list)
    .filter(({ internal, scopeid }) => !internal && !scopeid)
    .map(({ address }) => address);
}

/** Connects to the first of the addresses that listens. A failure is that of the first. */
export async function dialFirst(addresses: string[], port: number): Promise<Socket> {
  let failure: Error | undefined;
  for (const host of addresses) {
    const socket = connect({ host, port, allowHalfOpen: true, noDelay: true });
    const timer = setTimeout(() => socket.destroy(coded('ETIMEDOUT')), DIAL_MS);
    try {
      await once(socket, 'connect');
      return socket.on('error', () => undefined);
    } catch (error) {
      failure ??= error as Error;
    } finally {
      clearTimeout(timer);
    }
  }
  throw failure ?? coded('ENETUNREACH');
}

const coded = (code: string) => Object.assign(new Error(code), { code });
