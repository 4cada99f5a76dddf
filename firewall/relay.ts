// The gate's end of the link.
import { once } from 'node:events';
import { type ClientHttp2Session, connect } from 'node:http2';
import { createServer, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { listeningPorts } from './listening.js';
import { watchMounts } from './mounts.js';
import {
  MAX_CONNECTIONS,
  PATHS,
  RELAY_ADDRESS,
  SESSION_WINDOW,
  sessionOptions,
} from './protocol.js';

const UNSENT_BYTES = 2 ** 18;
const ignore = () => undefined;

/** Carries each connection to one of the ports over the link. Settles when the link ends. */
export async function relay(link: Duplex, ports: number[], address = RELAY_ADDRESS): Promise<void> {
  const session = connect('http://host', {
    ...sessionOptions(2 ** 21),
    createConnection: () => link,
  });
  const ended = once(session, 'close');
  session.once('connect', () => session.setLocalWindowSize(SESSION_WINDOW));

  let open = 0;
  const accept = (socket: Socket, port: number) => {
    if (open >= MAX_CONNECTIONS || session.destroyed) return void socket.destroy();
    open++;
    carry(session, socket, port, () => open--);
  };
  const listening = new Set<number>();
  const listen = async (port: number) => {
    if (listening.has(port)) return;
    listening.add(port);
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
      accept(socket, port),
    );
    session.once('close', () => server.close());
    await once(server.listen({ port, host: address, backlog: MAX_CONNECTIONS }), 'listening');
  };
  await Promise.all(ports.map(listen));

  const updates = session.request({ ':path': PATHS.ports }).on('error', ignore);
  createInterface({ input: updates })
    .on('error', ignore)
    .on('line', (line) => {
      const update = JSON.parse(line) as number[] | { mounts?: string[] };
      // The agent may have taken a port for a server of its own. The proxy variables still work.
      if (Array.isArray(update)) for (const port of update) listen(port).catch(ignore);
      else if (update.mounts)
        watchMounts(update.mounts, (index) => tell(session, `${PATHS.unmounted}/${index}`));
      else tell(session, PATHS.listening, { ports: listeningPorts().join() });
    });
  await ended;
}

function carry(
  session: ClientHttp2Session,
  socket: Socket,
  port: number,
  closed: () => void,
): void {
  const stream = session.request({ ':method': 'POST', ':path': `${PATHS.connection}/${port}` });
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
    closed();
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

function tell(session: ClientHttp2Session, path: string, headers = {}): void {
  if (!session.destroyed)
    session
      .request({ ':path': path, ...headers })
      .on('error', ignore)
      .resume();
}
