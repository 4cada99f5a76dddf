// The host's end of the link. The gate shares a network with the agent, so it is not trusted.
import {
  constants,
  createServer,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Duplex } from 'node:stream';
import { Connection } from './connection.js';
import {
  type Dialled,
  MAX_CONNECTIONS,
  type Order,
  PATHS,
  SESSION_WINDOW,
  sessionOptions,
} from './protocol.js';

export interface Link {
  /** The gate has loaded its rules and is listening. */
  ready: Promise<void>;
  ended: Promise<void>;
  /** Whether the gate still answers. */
  isAlive(): Promise<boolean>;
  /** Has the gate take connections to bare addresses, which it refuses until then. */
  takeAddresses(): void;
  /** Connects to a server on the gate's own network. A failure has a `code`, as a socket's has. */
  dial(port: number): Promise<Duplex>;
  /** Has the gate tell if the command, which has started, loses one of these mounts. */
  watchMounts(targets: string[], lost: (index: number) => void): void;
  /** The ports on which the agent's own servers listen. */
  listening(): Promise<number[]>;
  close(): void;
}

/** Gets each connection, and where it was going unless that is the proxy itself. */
export type Accept = (socket: Duplex, dialled?: Dialled) => void;

const isPort = (number: number) => number >= 1 && number <= 65535;
const failure = (code: string) => Object.assign(new Error(code), { code });

export function serveLink(transport: Duplex, accept: Accept): Link {
  const server = createServer(sessionOptions(2 ** 18));
  const connections = new Map<number, ServerHttp2Stream>();
  let session: ServerHttp2Session | undefined;
  let orders: ServerHttp2Stream | undefined;
  let onUnmounted: ((index: number) => void) | undefined;
  const asking: ((ports: number[]) => void)[] = [];

  const dialling = new Map<number, (outcome: Duplex | Error) => void>();
  let lastDial = 0;

  const order = (what: Order): boolean => {
    if (orders?.writable) orders.write(`${JSON.stringify(what)}\n`);
    return orders?.writable ?? false;
  };
  const open = (stream: ServerHttp2Stream): Duplex => {
    const id = stream.id ?? 0;
    connections.set(
      id,
      stream.once('close', () => connections.delete(id)),
    );
    stream.respond();
    return new Connection(stream);
  };

  const ready = new Promise<void>((resolve) => {
    server.on('stream', (stream, { ':path': path = '', ports, name, failure: code }) => {
      stream.on('error', () => undefined);
      const [, kind, digits] = /^(\/[a-z]+)(?:\/(\d{1,10}))?$/.exec(path) ?? [];
      const number = Number(digits);
      if (stream.closed) return;
      if (kind === PATHS.orders && !orders) {
        (orders = stream).respond();
        resolve();
      } else if (kind === PATHS.connection && digits === undefined) {
        accept(open(stream));
      } else if ((kind === PATHS.connection || kind === PATHS.refused) && isPort(number)) {
        const isRefused = kind === PATHS.refused;
        accept(open(stream), { port: number, host: name?.toString(), isRefused });
      } else if (kind === PATHS.dialled && dialling.has(number)) {
        if (code) stream.resume().respond({ ':status': 204 });
        const why = code && (/^E[A-Z]{1,20}$/.exec(String(code))?.[0] ?? 'EIO');
        dialling.get(number)?.(why ? failure(why) : open(stream));
      } else if (kind === PATHS.gone) {
        connections.get(number)?.destroy();
        stream.resume().respond({ ':status': 204 });
      } else if (kind === PATHS.listening) {
        stream.resume().respond({ ':status': 204 });
        const listed =
          String(ports)
            .match(/\d{1,5}/g)
            ?.map(Number) ?? [];
        for (const answer of asking.splice(0)) answer(listed);
      } else if (kind === PATHS.unmounted) {
        stream.resume().respond({ ':status': 204 });
        onUnmounted?.(number);
      } else stream.close(constants.NGHTTP2_REFUSED_STREAM);
    });
  });
  const ended = new Promise<void>((resolve) => {
    server.once('session', (opened) => {
      session = opened.on('error', () => undefined).once('close', resolve);
      opened.setLocalWindowSize(SESSION_WINDOW);
    });
    transport.on('error', () => transport.destroy()).once('close', resolve);
    if (transport.destroyed) resolve();
  });
  void ended.then(() => {
    for (const settle of dialling.values()) settle(failure('ECONNRESET'));
    for (const answer of asking.splice(0)) answer([]);
  });
  server.emit('connection', transport);

  return {
    ready,
    ended,
    isAlive: () =>
      new Promise((resolve) => {
        void ended.then(() => resolve(false));
        if (!session?.destroyed) session?.ping((error) => resolve(!error));
      }),
    takeAddresses: () => void order({ addresses: true }),
    dial: (port) =>
      new Promise((resolve, reject) => {
        const id = ++lastDial;
        if (dialling.size >= MAX_CONNECTIONS) return reject(failure('EMFILE'));
        if (!order({ dial: port, id })) return reject(failure('ECONNRESET'));
        dialling.set(id, (outcome) => {
          dialling.delete(id);
          if (outcome instanceof Error) reject(outcome);
          else resolve(outcome.on('error', () => outcome.destroy()));
        });
      }),
    watchMounts(mounts, lost) {
      onUnmounted = lost;
      if (mounts.length > 0) order({ mounts });
    },
    listening: () =>
      new Promise((resolve) => (order({ listening: true }) ? asking.push(resolve) : resolve([]))),
    close() {
      session?.destroy();
      transport.destroy();
    },
  };
}
