// Another process's end of a run's socket.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { attempt } from '../workspace/disk.js';
import { type FromRun, onMessages, send, type ToRun } from './protocol.js';
import { announcedRuns, type LiveRun } from './registry.js';

/** A run that Ctrl-Z has stopped takes a connection, and does not answer. */
const ANSWER_MS = 1500;

/** Gives nothing if the run is gone. */
export async function call(
  { socket: path, token }: LiveRun,
  request?: ToRun,
  take: (message: FromRun) => void = () => undefined,
): Promise<Socket | undefined> {
  const socket = connect(path);
  onMessages(socket, (message) => take(message as FromRun));
  if (!(await once(socket, 'connect').catch(() => false))) return undefined;
  if (request) send(socket, { ...request, token });
  return socket;
}

export async function liveRuns(vaultDir: string): Promise<LiveRun[]> {
  const runs = announcedRuns(vaultDir);
  const sockets = await Promise.all(runs.map((run) => call(run)));
  return runs.filter((_, n) => sockets[n]?.destroy());
}

/** The ports on which its agent listens, or nothing if the run does not answer. */
export async function portsOf(run: LiveRun): Promise<number[] | undefined> {
  let ports: number[] | undefined;
  const socket = await call(run, { op: 'ports' }, (message) => {
    if ('ports' in message) ports = message.ports;
    socket?.destroy();
  });
  if (socket) await closed(socket.setTimeout(ANSWER_MS, () => socket.destroy()));
  return ports;
}

/** Returns when the run is over, and its work has been carried. */
export async function stopRun(run: LiveRun): Promise<void> {
  const socket = await call(run, { op: 'stop' });
  if (!socket) return;
  // One that Ctrl-Z has stopped must wake in order to hear.
  attempt(() => process.kill(run.pid, 'SIGCONT'));
  await closed(socket);
}

export const closed = (socket: Socket): Promise<void> =>
  new Promise((resolve) => (socket.destroyed ? resolve() : socket.once('close', () => resolve())));
