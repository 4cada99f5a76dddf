// A second command in a sandbox that is running. The engine gives it the first one's user, limits and walls.
import { randomBytes } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Container, Exec } from 'dockerode';
import { Failure } from '../../errors.js';
import { agentName } from '../agent.js';
import { DETACH_KEYS } from './attach.js';
import type { Engine } from '../engine/engine.js';
import { engineFailure, statusOf } from '../engine/failures.js';
import type { Stdio } from '../spec.js';
import { fitTo } from '../surroundings/surroundings.js';
import { connectStreams, resetScreen, terminalOf } from './terminal.js';
import { awaitExit, hasPath } from '../containers.js';
import { type Defer, withUndo } from '../undo.js';

export interface Visit {
  runId: string;
  command: string[];
  /** It starts here if the sandbox has such a folder, and else where the run's command did. */
  workdir: string | undefined;
  /** The user's. Only the terminal's, the locale's and the zone's get in. */
  env: NodeJS.ProcessEnv;
  stdio: Stdio;
  started: (kill: (signal: NodeJS.Signals) => void) => void;
}

const LAST_OUTPUT_MS = 200;
const MARK = 'AGENT_VAULT_EXEC';
const [STATUS_TRIES, BETWEEN_TRIES_MS] = [100, 20];

/** Gives the command's exit status. */
export async function execInSandbox(engine: Engine, visit: Visit): Promise<number> {
  try {
    return await withUndo((defer) => enter(engine, visit, defer));
  } catch (error) {
    throw [404, 409].includes(statusOf(error) ?? 0) ? gone(visit) : engineFailure(error);
  }
}

async function enter(engine: Engine, visit: Visit, defer: Defer): Promise<number> {
  const { command, stdio, workdir } = visit;
  const container = engine.docker.getContainer(agentName(visit.runId));
  const [terminal, id] = [terminalOf(stdio), randomBytes(8).toString('hex')];
  const isThere = workdir && (await hasPath(container, workdir).catch(() => false));
  const env = await fitTo(container, visit.env);
  const exit = await awaitExit(container, defer);
  const exec = await container.exec({
    Cmd: command,
    Env: Object.entries({ ...env, [MARK]: id }).map(([name, value]) => `${name}=${value}`),
    ...(isThere && { WorkingDir: workdir }),
    Tty: terminal !== undefined,
    DetachKeys: DETACH_KEYS,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
  });
  const attached: Duplex = await exec.start({
    hijack: true,
    stdin: true,
    Tty: terminal !== undefined,
  });
  attached.on('error', () => attached.destroy()).once('end', () => attached.end());
  // Docker leaves the stream open when the command goes with its sandbox.
  let isGone = false as boolean;
  const hangUp = () => {
    isGone = true;
    setTimeout(() => attached.destroy(), LAST_OUTPUT_MS).unref();
  };
  // A Podman that keeps no events gives up the wait at once.
  const hangUpIfGone = () =>
    container.inspect().then(({ State }) => State.Running || hangUp(), hangUp);
  void exit.status.then(hangUp, hangUpIfGone);
  const kill = (signal: NodeJS.Signals) => void signalAll(container, id, signal);
  const streams = connectStreams(exec, attached, stdio, kill, command);
  try {
    visit.started((signal) => (streams.signalled(signal), kill(signal)));
    streams.begin();
    await streams.drained;
  } finally {
    streams.release();
  }
  const status = isGone ? undefined : await statusWhenEnded(exec);
  if (terminal && (status ?? 137) === 137) resetScreen(terminal);
  if (status === undefined) throw gone(visit);
  return status;
}

async function statusWhenEnded(exec: Exec): Promise<number | undefined> {
  for (let tries = 0; tries < STATUS_TRIES; tries++) {
    const { Running, ExitCode } = await exec.inspect();
    if (!Running && ExitCode !== null) return ExitCode;
    await sleep(BETWEEN_TRIES_MS);
  }
  return undefined;
}

/** The engine can signal only a container's first process, so another command finds ours by their mark. */
async function signalAll(container: Container, id: string, signal: NodeJS.Signals): Promise<void> {
  const script = `for p in /proc/[0-9]*; do grep -qs ${MARK}=${id} $p/environ && kill -s ${signal.slice(3)} \${p#/proc/}; done`;
  try {
    const exec = await container.exec({ Cmd: ['sh', '-c', script] });
    (await exec.start({ Detach: true })).destroy();
  } catch {
    // The run has ended, or its image has no shell.
  }
}

const gone = ({ runId }: Visit) =>
  new Failure(
    'NO_SUCH_RUN',
    `The sandbox of run ${runId} is not running`,
    'It has ended, or is still starting. See the runs with: agent-vault ps',
  );
