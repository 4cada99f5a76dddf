// The gate's end of the link.
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Channel } from './channels/channel.js';
import { Channels } from './channels/channels.js';
import { passOn } from './channels/lending.js';
import { listeningPorts } from './listening.js';
import { watchMounts } from './mounts.js';
import {
  type Dialled,
  MAX_CONNECTIONS,
  type Order,
  type Purpose,
  type Report,
  WINDOWS,
} from './protocol.js';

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
  const channels = new Channels(link, {
    window: WINDOWS.gate,
    otherWindow: WINDOWS.host,
    longestJson: Infinity,
    note: (order) => obey(order as Order),
    opened: () => false,
  });
  const tell = (report: Report) => channels.note(report);

  const untold = new Set<Channel>();
  const start = (socket: Socket, purpose: Purpose): boolean => {
    const isFull = channels.count - untold.size >= MAX_CONNECTIONS;
    if (isFull || channels.isOver || socket.destroyed) {
      socket.destroy();
      return false;
    }
    carry(socket, channels.open(purpose));
    return true;
  };
  const send: Send = (socket, dialled) => start(socket, dialled ?? {});
  const tellRefused = (dialled: Dialled) => {
    if (untold.size >= MOST_UNTOLD) return;
    const channel = channels.open({ ...dialled, isRefused: true });
    const closed = () => (untold.delete(channel), channel.close());
    channel.receiver = { data: ignore, end: ignore, closed };
    untold.add(channel);
    channel.end();
  };

  const obey = (order: Order) => {
    if ('mounts' in order) watchMounts(order.mounts, (unmounted) => tell({ unmounted }));
    else if ('addresses' in order) takeAddresses?.(send).catch(ignore);
    else if ('dial' in order) {
      const { id } = order;
      dial(order.dial).then(
        (socket) => start(socket, { id }) || tell({ id, failure: 'EMFILE' }),
        (error: unknown) => tell({ id, failure: (error as NodeJS.ErrnoException).code ?? 'EIO' }),
      );
    } else if ('ping' in order) tell({ pong: true });
    else tell({ listening: listeningPorts() });
  };
  await listen?.(send, tellRefused);
  tell({ ready: true });
  await channels.ended;
}

function carry(socket: Socket, channel: Channel): void {
  channel.receiver = {
    data: (bytes) => passOn(bytes, socket, () => channel.took(bytes.length)),
    end: () => socket.end(),
    closed: () => socket.destroySoon(),
  };
  socket.on('error', ignore).once('end', () => channel.end());
  socket.on('data', (chunk: Buffer) => {
    channel.send([chunk]);
    if (!channel.isBehind) return;
    socket.pause();
    channel.send([], () => socket.resume());
  });
  socket.once('close', () => {
    // After both ends, the host still gets what is left.
    if (socket.readableEnded && socket.writableEnded) channel.send([], () => channel.close());
    else channel.close();
  });
  socket.resume();
}
