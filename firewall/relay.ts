// The gate's end of the link.
import { once } from 'node:events';
import { type ClientHttp2Session, type ClientHttp2Stream, connect } from 'node:http2';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { listeningPorts } from './listening.js';
import { watchMounts } from './mounts.js';
import {
  type Dialled,
  MAX_CONNECTIONS,
  type Order,
  PATHS,
  SESSION_WINDOW,
  sessionOptions,
} from './protocol.js';

const UNSENT_BYTES = 2 ** 18;
/** A scan of addresses is refused faster than it could be logged. */
const MOST_UNTOLD = 64;
const ignore = () => undefined;

/** Carries one of the agent's connections over the link. */
export type Send = (socket: Socket, dialled?: Dialled) => void;

export interface Doors {
  /** Starts to take connections. The host hears that the gate is ready once this settles. */
  listen?: (send: Send, tellRefused: (dialled: Dialled) => void) => Promise<unknown>;
  takeAddresses?: (send: Send) => Promise<void>;
  dial: (port: number) => Promise<Socket>;
}

/** Settles when the link ends. */
export async function relay(link: Duplex, { listen, takeAddresses, dial }: Doors): Promise<void> {
  const session = connect('http://host', {
    ...sessionOptions(2 ** 21),
    createConnection: () => link,
  });
  const ended = once(session, 'close');
  session.once('connect', () => session.setLocalWindowSize(SESSION_WINDOW));

  let open = 0;
  const start = (socket: Socket, path: string, headers = {}): boolean => {
    if (open >= MAX_CONNECTIONS || session.destroyed || socket.destroyed) {
      socket.destroy();
      return false;
    }
    open++;
    const stream = session.request({ ':method': 'POST', ':path': path, ...headers });
    carry(
      session,
      socket,
      stream.once('close', () => open--),
    );
    return true;
  };
  const send: Send = (socket, dialled) =>
    dialled
      ? start(socket, `${PATHS.connection}/${dialled.port}`, { name: dialled.host })
      : start(socket, PATHS.connection);
  let untold = 0;
  await listen?.(send, ({ host, port }) => {
    if (untold >= MOST_UNTOLD) return;
    untold++;
    tell(session, `${PATHS.refused}/${port}`, { name: host })?.once('close', () => untold--);
  });

  const obey = (order: Order) => {
    if ('mounts' in order)
      watchMounts(order.mounts, (index) => tell(session, `${PATHS.unmounted}/${index}`));
    else if ('addresses' in order) takeAddresses?.(send).catch(ignore);
    else if ('dial' in order) {
      const path = `${PATHS.dialled}/${order.id}`;
      dial(order.dial).then(
        (socket) => start(socket, path) || tell(session, path, { failure: 'EMFILE' }),
        (error: unknown) =>
          tell(session, path, { failure: (error as NodeJS.ErrnoException).code ?? 'EIO' }),
      );
    } else tell(session, PATHS.listening, { ports: listeningPorts().join() });
  };
  createInterface({ input: session.request({ ':path': PATHS.orders }).on('error', ignore) })
    .on('error', ignore)
    .on('line', (line) => obey(JSON.parse(line) as Order));
  await ended;
}

function carry(session: ClientHttp2Session, socket: Socket, stream: ClientHttp2Stream): void {
  socket.on('error', ignore).pipe(stream.on('error', ignore));
  // Frames are 16 KiB at most, so those that came together go out in one write.
  stream.on('data', (chunk: Buffer) => {
    if (socket.destroyed) return;
    if (socket.writableCorked === 0) {
      socket.cork();
      setImmediate(() => socket.uncork());
    }
    if (!socket.write(chunk) && socket.writableLength >= UNSENT_BYTES) stream.pause();
  });
  socket.on('drain', () => stream.resume());
  stream.once('end', () => socket.end());
  stream.once('close', () => {
    if (stream.readableEnded && !stream.rstCode) socket.destroySoon();
    else socket.destroy();
  });
  socket.once('close', () => {
    stream.resume();
    if (stream.closed || session.destroyed || (socket.readableEnded && stream.readableEnded))
      return;
    const gone = () => tell(session, `${PATHS.gone}/${stream.id ?? 0}`);
    if (stream.pending) stream.once('ready', gone);
    else gone();
  });
}

function tell(session: ClientHttp2Session, path: string, headers = {}) {
  if (session.destroyed) return undefined;
  return session
    .request({ ':path': path, ...headers })
    .on('error', ignore)
    .resume();
}
