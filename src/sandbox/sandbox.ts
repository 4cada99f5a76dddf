import type { Container } from 'dockerode';
import type { Link } from '../../firewall/link.js';
import { Failure } from '../errors.js';
import { prepareAgent, startFailure } from './agent.js';
import { attach } from './attach.js';
import { awaitExit, removeContainer } from './containers.js';
import type { Engine } from './engine.js';
import { engineFailure, statusOf, unlessMissing } from './failures.js';
import { createGate, startGate } from './gate.js';
import { sweep } from './leftovers.js';
import { type LinkSocket, offerSocket } from './link-socket.js';
import { createNetwork } from './network.js';
import type { Sandbox } from './spec.js';
import { createStateVolume, volumeName } from './state.js';
import { connectStreams, resetScreen, terminalOf } from './terminal.js';
import { type Defer, withUndo } from './undo.js';

const KILLED = 137;
const PORT_CHECK_MS = 500;

/**
 * Runs the command in a sandbox of its own, and gives the exit status. What cannot be removed
 * afterwards, as when the engine has died, the next run's sweep removes.
 */
export async function runSandbox(engine: Engine, sandbox: Sandbox): Promise<number> {
  try {
    return await withUndo((defer) => assembleAndRun(engine, sandbox, defer));
  } catch (error) {
    sandbox.abort.throwIfAborted();
    throw engineFailure(startFailure(error, sandbox));
  }
}

async function assembleAndRun(engine: Engine, sandbox: Sandbox, defer: Defer): Promise<number> {
  const { runId, state, keep } = sandbox;
  const swept = sweep(engine);
  defer(() => swept);
  const network = await createNetwork(engine, runId, sandbox.sealed);
  const volume =
    state.kind === 'private' ? engine.docker.getVolume(volumeName(state, runId)) : undefined;
  defer(() => Promise.allSettled([network.remove(), volume && unlessMissing(volume.remove())]));

  if (state.kind === 'shared') await swept;
  const socket =
    sandbox.socketFolder && engine.local ? await offerSocket(sandbox.socketFolder) : undefined;
  defer(() => socket?.close());
  const gate = await claimGate(engine, sandbox, network.id, socket);
  let kept = false;
  defer(() => removeContainer(gate));

  const [linked, prepared] = await Promise.allSettled([
    startGate(gate, sandbox.accept, socket).then((link) => (defer(() => link.close()), link)),
    createStateVolume(engine, state, runId).then(() =>
      prepareAgent(engine, sandbox, gate, (agent) => defer(() => kept || removeContainer(agent))),
    ),
  ]);
  if (linked.status === 'rejected') throw linked.reason;
  if (prepared.status === 'rejected') throw prepared.reason;
  const [link, agent] = [linked.value, prepared.value];
  await sandbox.copy?.ready();

  return converse(agent, link, sandbox, defer, () => {
    if (!keep) return;
    kept = true;
    const name = `agent-vault-${runId}`;
    const volumes = [volume?.name, sandbox.copy?.volume].filter(Boolean).join(' ');
    const andVolume = volumes && ` && docker volume rm ${volumes}`;
    sandbox.kept();
    defer(() =>
      sandbox.notify(`kept the container ${name}. Remove it with: docker rm ${name}${andVolume}`),
    );
  });
}

/** Names are unique, so the gate's name is the lock on a shared volume, and dies with the run. */
async function claimGate(
  engine: Engine,
  sandbox: Sandbox,
  network: string,
  socket: LinkSocket | undefined,
): Promise<Container> {
  const { runId, state, sealed, images } = sandbox;
  const volume = state.kind === 'shared' ? volumeName(state, runId) : undefined;
  const name = `${volume ?? `agent-vault-${runId}`}-gate`;
  try {
    return await createGate(engine, {
      runId,
      name,
      image: images.gate,
      network,
      sealed,
      ports: sandbox.ports(),
      socket,
    });
  } catch (error) {
    const taken = statusOf(error) === 409 || String(error).includes('already in use');
    if (!volume || !taken) throw error;
    throw new Failure(
      'VOLUME_BUSY',
      `Another run is using the shared volume ${volume}`,
      'Wait for it to end, or leave out --home-volume-shared.',
    );
  }
}

/** Starts the agent and stays with it until it ends. */
async function converse(
  agent: Container,
  link: Link,
  sandbox: Sandbox,
  defer: Defer,
  onStart: () => void,
): Promise<number> {
  const { abort, stdio } = sandbox;
  const [attached, exit] = await Promise.all([
    attach(agent).then((stream) => (defer(() => stream.destroy()), stream)),
    awaitExit(agent, defer),
  ]);
  abort.throwIfAborted();
  // The command may be running, and be signalled, before the engine has said so.
  const kill = (signal: NodeJS.Signals) =>
    void starting.then(() => agent.kill({ signal })).catch(() => undefined);
  const streams = connectStreams(agent, attached, stdio, kill);
  defer(() => streams.release());
  const starting = agent.start();
  sandbox.started(kill);
  await starting;
  streams.begin();
  onStart();
  sandbox.watchMasks((targets, lost) => link.watchMounts(targets, lost));

  let ports = sandbox.ports().join();
  const timer = setInterval(() => {
    const now = sandbox.ports();
    if (now.join() !== ports) link.listenOn(now);
    ports = now.join();
  }, PORT_CHECK_MS);
  defer(() => clearInterval(timer));
  // Closing the link ends the gate, and the kernel then ends every process of the agent's.
  const stop = () => link.close();
  abort.addEventListener('abort', stop);
  defer(() => abort.removeEventListener('abort', stop));
  if (abort.aborted) stop();

  const status = await Promise.race([exit.status, link.ended]).catch(() => undefined);
  if (typeof status === 'number' && (status !== KILLED || (await link.isAlive()))) {
    link.close();
    await streams.drained;
    return status;
  }
  const terminal = terminalOf(stdio);
  if (terminal) resetScreen(terminal);
  await unlessMissing(agent.inspect());
  throw new Failure(
    'GATE_LOST',
    "The sandbox's gate stopped, and the command was ended with it",
    'Its container was killed, or the engine is shutting down. Start the run again.',
  );
}
