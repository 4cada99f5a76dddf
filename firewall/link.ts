// The host's end of the link. The gate shares a network with the agent, so it is not trusted.
import {
  constants,
  createServer,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Duplex } from 'node:stream';
import { Connection } from './connection.js';
import { PATHS, PROXY_PORT, SESSION_WINDOW, sessionOptions } from './protocol.js';

export interface Link {
  /** The gate has loaded its rules and is listening. */
  ready: Promise<void>;
  ended: Promise<void>;
  /** Whether the gate still answers. */
  isAlive(): Promise<boolean>;
  /** Has the gate catch connections to these ports too. */
  listenOn(ports: number[]): void;
  /** Has the gate tell if the command, which has started, loses one of these mounts. */
  watchMounts(targets: string[], lost: (index: number) => void): void;
  /** The ports on which the agent's own servers listen. */
  listening(): Promise<number[]>;
  close(): void;
}

/** `accept` gets each connection, and its port unless that is the proxy's own. */
export function serveLink(
  transport: Duplex,
  accept: (socket: Duplex, port?: number) => void,
): Link {
  const server = createServer(sessionOptions(2 ** 18));
  const connections = new Map<number, ServerHttp2Stream>();
  let session: ServerHttp2Session | undefined;
  let updates: ServerHttp2Stream | undefined;
  let onUnmounted: ((index: number) => void) | undefined;
  const asking: ((ports: number[]) => void)[] = [];

  const ready = new Promise<void>((resolve) => {
    server.on('stream', (stream, { ':path': path = '', ports }) => {
      stream.on('error', () => undefined);
      const [, kind, digits] = /^(\/[a-z]+)(?:\/(\d{1,10}))?$/.exec(path) ?? [];
      const number = Number(digits);
      if (stream.closed) return;
      if (kind === PATHS.ports && !updates) {
        (updates = stream).respond();
        resolve();
      } else if (kind === PATHS.connection && number >= 1 && number <= 65535) {
        const id = stream.id ?? 0;
        connections.set(
          id,
          stream.once('close', () => connections.delete(id)),
        );
        stream.respond();
        accept(new Connection(stream), number === PROXY_PORT ? undefined : number);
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
  server.emit('connection', transport);

  return {
    ready,
    ended,
    isAlive: () =>
      new Promise((resolve) => {
        void ended.then(() => resolve(false));
        if (!session?.destroyed) session?.ping((error) => resolve(!error));
      }),
    listenOn: (ports) => updates?.writable && updates.write(`${JSON.stringify(ports)}\n`),
    watchMounts(mounts, lost) {
      onUnmounted = lost;
      if (mounts.length > 0 && updates?.writable) updates.write(`${JSON.stringify({ mounts })}\n`);
    },
    listening() {
      if (!updates?.writable) return Promise.resolve([]);
      updates.write('{}\n');
      return new Promise((resolve) => asking.push(resolve));
    },
    close() {
      session?.destroy();
      transport.destroy();
    },
  };
}
