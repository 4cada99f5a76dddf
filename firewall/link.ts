// The host's end of the link. The gate shares a network with the agent, so it is not trusted.
import type { Duplex } from 'node:stream';
import type { Channel } from './channels/channel.js';
import { Channels } from './channels/channels.js';
import { Connection } from './channels/connection.js';
import { type Dialled, MAX_CONNECTIONS, type Order, WINDOWS } from './protocol.js';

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

const LONGEST_REPORT = 4096;

const isPort = (value: unknown): value is number =>
  typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= 65535;
const fieldsOf = (value: unknown) => Object(value) as Record<string, unknown>;
const failure = (code: string) => Object.assign(new Error(code), { code });

export function serveLink(transport: Duplex, accept: Accept): Link {
  let onReady: () => void;
  const ready = new Promise<void>((resolve) => (onReady = resolve));
  let onUnmounted: ((index: number) => void) | undefined;
  const asking: ((ports: number[]) => void)[] = [];
  const pinging: ((isAlive: boolean) => void)[] = [];
  const dialling = new Map<unknown, (outcome: Duplex | Error) => void>();
  let lastDial = 0;

  const note = (report: unknown) => {
    const { ready, listening, unmounted, failure: code, id, pong } = fieldsOf(report);
    if (ready) onReady();
    else if (pong) pinging.shift()?.(true);
    else if (Array.isArray(listening)) asking.shift()?.(listening.filter(isPort));
    else if (typeof unmounted === 'number') onUnmounted?.(unmounted);
    else if (typeof code === 'string')
      dialling.get(id)?.(failure(/^E[A-Z]{1,20}$/.test(code) ? code : 'EIO'));
  };
  const opened = (channel: Channel, purpose: unknown) => {
    const { id, port, host, isRefused } = fieldsOf(purpose);
    if (channels.count > 2 * MAX_CONNECTIONS) return false;
    const ordered = dialling.get(id);
    if (ordered) ordered(new Connection(channel));
    else if (id !== undefined) return false;
    else if (port === undefined) accept(new Connection(channel));
    else if (!isPort(port)) channel.close();
    else {
      const name = typeof host === 'string' ? host : undefined;
      accept(new Connection(channel), { port, host: name, isRefused: isRefused === true });
    }
    return true;
  };
  const channels: Channels = new Channels(transport, {
    window: WINDOWS.host,
    otherWindow: WINDOWS.gate,
    longestJson: LONGEST_REPORT,
    note,
    opened,
  });
  const order = (what: Order): boolean => {
    channels.note(what);
    return !channels.isOver;
  };
  const { ended } = channels;
  void ended.then(() => {
    for (const settle of dialling.values()) settle(failure('ECONNRESET'));
    for (const answer of asking.splice(0)) answer([]);
    for (const answer of pinging.splice(0)) answer(false);
  });

  return {
    ready,
    ended,
    isAlive: () =>
      new Promise((resolve) => (order({ ping: true }) ? pinging.push(resolve) : resolve(false))),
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
    close: () => void transport.destroy(),
  };
}
