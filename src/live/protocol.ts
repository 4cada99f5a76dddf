// What a run and `ps`, `publish`, `stop` or `watch` say to each other over the run's socket: JSON, a line at a time.
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { LogEntry } from '../log/format.js';
import type { Publication } from '../project/ports.js';
import { attempt } from '../files/disk.js';

/** A refused host. Its text comes from the agent. */
export interface Question {
  id: number;
  /** As `allow` takes it. */
  host: string;
  /** The request carried this secret's placeholder, so a yes binds it. */
  secret?: { binding: string; variable: string; files: string[] } | undefined;
  warning?: string | undefined;
}

/** With `stored`, the watcher has saved a grant that the run will find. */
export type Verdict = 'run' | 'stored' | 'no';

export interface RunPorts {
  /** Those on which the agent listens. */
  ports: number[];
  /** A run of an earlier version does not say. */
  published?: Publication[];
}

/** The first has the token. */
export type ToRun =
  | { op: 'ports' }
  | { op: 'publish'; publication: Publication }
  | { op: 'stop' }
  | { op: 'watch' }
  | { op: 'answer'; id: number; verdict: Verdict };

export type FromRun =
  | RunPorts
  | { done: true }
  | { failure: { code: string; message: string; hint?: string | undefined } }
  | { request: LogEntry }
  | { notice: string }
  | { question: Question }
  | { settled: number };

/** A reader that has stalled must not fill the run's memory. */
const MOST_UNSENT = 2 ** 20;

export function send(socket: Socket, message: FromRun | (ToRun & { token?: string })): void {
  const isDroppable = 'request' in message && socket.writableLength > MOST_UNSENT;
  if (socket.writable && !isDroppable) socket.write(`${JSON.stringify(message)}\n`);
}

export function onMessages(socket: Socket, take: (message: object) => void): void {
  socket.on('error', () => socket.destroy());
  createInterface({ input: socket })
    .on('error', () => undefined)
    .on('line', (line) => {
      const message: unknown = attempt(() => JSON.parse(line) as unknown);
      if (typeof message === 'object' && message) take(message);
      else socket.destroy();
    });
}
