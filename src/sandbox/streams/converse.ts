import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Container } from 'dockerode';
import type { Link } from '../../../firewall/link.js';
import { Failure } from '../../errors.js';
import { attach } from './attach.js';
import { awaitExit } from '../containers.js';
import type { Engine } from '../engine/engine.js';
import { unlessMissing } from '../engine/failures.js';
import { recallStatus } from '../engine/podman.js';
import type { Sandbox } from '../spec.js';
import { connectStreams, resetScreen, terminalOf } from './terminal.js';
import type { Defer } from '../undo.js';

const KILLED = 137;
const POLICY_CHECK_MS = 200;
/** The engine closes a command's streams a moment before it tells of its end. */
const DETACH_CHECK_MS = 1500;

interface Hold {
  engine: Engine;
  agent: Container;
  attached: Duplex;
  exit: { status: Promise<number> };
}

/** Connects to an agent that has not started, so that none of its output is lost, nor its status. */
export async function takeHold(engine: Engine, agent: Container, defer: Defer): Promise<Hold> {
  const [attached, exit] = await Promise.all([
    attach(agent, engine.podman).then((stream) => (defer(() => stream.destroy()), stream)),
    awaitExit(agent, defer),
  ]);
  return { engine, agent, attached, exit };
}

/** Starts the agent and stays with it until it ends. */
export async function converse(
  { engine, agent, attached, exit }: Hold,
  link: Link,
  sandbox: Sandbox,
  defer: Defer,
  onStart: () => void,
): Promise<number> {
  const { abort, stdio } = sandbox;
  abort.throwIfAborted();
  // The command may be running, and be signalled, before the engine has said so.
  const kill = (signal: NodeJS.Signals) =>
    void starting.then(() => agent.kill({ signal })).catch(() => undefined);
  sandbox.starting();
  const streams = connectStreams(agent, attached, stdio, kill, sandbox.command);
  defer(() => streams.release());
  const starting = agent.start();
  sandbox.started({
    kill: (signal) => (streams.signalled(signal), kill(signal)),
    listening: () => link.listening(),
    dial: (port) => link.dial(port),
  });
  await starting;
  streams.begin();
  onStart();
  sandbox.watchMasks((targets, lost) => link.watchMounts(targets, lost));

  const timer = setInterval(() => {
    if (!sandbox.takesAddresses()) return;
    link.takeAddresses();
    clearInterval(timer);
  }, POLICY_CHECK_MS);
  defer(() => clearInterval(timer));
  // Closing the link ends the gate, and the kernel then ends every process of the agent's.
  const stop = () => link.close();
  abort.addEventListener('abort', stop);
  defer(() => abort.removeEventListener('abort', stop));
  if (abort.aborted) stop();

  let isTold = false;
  const told = exit.status.catch((error: unknown) =>
    engine.podman ? never() : Promise.reject(error as Error),
  );
  const untold = streams.drained.then(async () => {
    if (await outlivesStreams(agent)) return 'detached';
    return engine.podman && !isTold ? recallStatus(engine, agent) : never();
  });
  const status = await Promise.race([told, link.ended, untold]).catch((error: unknown) =>
    error instanceof Failure ? error : undefined,
  );
  isTold = true;
  const terminal = terminalOf(stdio);
  if (typeof status === 'number' && (status !== KILLED || (await link.isAlive()))) {
    link.close();
    await streams.drained;
    if (terminal && streams.wasEnded() && status > 128) resetScreen(terminal);
    return status;
  }
  if (terminal) resetScreen(terminal);
  if (status instanceof Failure) throw status;
  if (status === 'detached') {
    throw new Failure(
      'ATTACH_LOST',
      "The engine closed the command's streams while it ran, so the run was ended",
      'Start the run again.',
    );
  }
  await unlessMissing(agent.inspect());
  throw new Failure(
    'GATE_LOST',
    "The sandbox's gate stopped, and the command was ended with it",
    'Its container was killed, or the engine is shutting down. Start the run again.',
  );
}

const never = () => new Promise<never>(() => undefined);

/** Whether the command goes on, where nobody can see or answer it. */
async function outlivesStreams(agent: Container): Promise<boolean> {
  await sleep(DETACH_CHECK_MS, undefined, { ref: false });
  return agent.inspect().then(
    ({ State }) => State.Running,
    () => false,
  );
}
