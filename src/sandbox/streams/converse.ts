import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Container } from 'dockerode';
import type { Link } from '../../../firewall/link.js';
import { Failure } from '../../errors.js';
import { attach } from './attach.js';
import { awaitExit } from '../containers.js';
import type { Engine } from '../engine/engine.js';
import { unlessMissing } from '../engine/failures.js';
import type { Sandbox } from '../spec.js';
import { connectStreams, resetScreen, terminalOf } from './terminal.js';
import type { Defer } from '../undo.js';

const KILLED = 137;
const POLICY_CHECK_MS = 200;
/** The engine closes a command's streams a moment before it tells of its end. */
const DETACH_CHECK_MS = 1500;

interface Hold {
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
  return { agent, attached, exit };
}

/** Starts the agent and stays with it until it ends. */
export async function converse(
  { agent, attached, exit }: Hold,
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

  const detached = streams.drained.then(() => outlivesStreams(agent));
  const status = await Promise.race([exit.status, link.ended, detached]).catch(() => undefined);
  const terminal = terminalOf(stdio);
  if (typeof status === 'number' && (status !== KILLED || (await link.isAlive()))) {
    link.close();
    await streams.drained;
    if (terminal && streams.wasEnded() && status > 128) resetScreen(terminal);
    return status;
  }
  if (terminal) resetScreen(terminal);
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

/** Settles only if the command goes on, where nobody can see or answer it. */
async function outlivesStreams(agent: Container): Promise<'detached'> {
  await sleep(DETACH_CHECK_MS, undefined, { ref: false });
  const running = await agent.inspect().then(
    ({ State }) => State.Running,
    () => false,
  );
  return running ? 'detached' : new Promise(() => undefined);
}
