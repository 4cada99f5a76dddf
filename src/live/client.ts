// Another process's end of a run's socket.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { notify } from '../cli/terminal.js';
import { Failure } from '../errors.js';
import type { Publication } from '../project/ports.js';
import { attempt } from '../files/disk.js';
import { type FromRun, onMessages, type RunPorts, send, type ToRun } from './protocol.js';
import { announcedRuns, type LiveRun } from './registry.js';

/** A run that Ctrl-Z has stopped takes a connection, and does not answer. */
const [ANSWER_MS, PUBLISH_MS] = [1500, 10_000];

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
  const runs = announcedRuns(vaultDir, notify);
  const sockets = await Promise.all(runs.map((run) => call(run)));
  return runs.filter((_, n) => sockets[n]?.destroy());
}

async function ask(run: LiveRun, request: ToRun, patienceMs: number): Promise<FromRun | undefined> {
  let answer: FromRun | undefined;
  const socket = await call(run, request, (message) => {
    answer ??= message;
    socket?.destroy();
  });
  if (socket) await closed(socket.setTimeout(patienceMs, () => socket.destroy()));
  return answer;
}

/** Gives nothing if the run does not answer. */
export async function portsOf(run: LiveRun): Promise<RunPorts | undefined> {
  const answer = await ask(run, { op: 'ports' }, ANSWER_MS);
  return answer && 'ports' in answer ? answer : undefined;
}

export async function publishPort(run: LiveRun, publication: Publication): Promise<void> {
  const silent = new Failure(
    'RUN_SILENT',
    `The run ${run.id} does not answer`,
    'If Ctrl-Z has stopped it, continue it with fg. If it is of an earlier version, start it again.',
  );
  // A run that is stopped would otherwise publish the port when it goes on, unknown to the user.
  if (!(await portsOf(run))?.published) throw silent;
  const answer = await ask(run, { op: 'publish', publication }, PUBLISH_MS);
  if (answer && 'done' in answer) return;
  if (!answer || !('failure' in answer)) throw silent;
  const { code, message, hint } = answer.failure;
  throw new Failure(code, message, hint);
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
