import type { Container } from 'dockerode';
import { Failure } from '../errors.js';
import { agentName, prepareAgent, startFailure } from './agent.js';
import { isUnlabelled } from './engine/confinement.js';
import { awaitExit, removeContainer } from './containers.js';
import { converse, takeHold } from './streams/converse.js';
import type { Engine } from './engine/engine.js';
import { engineFailure, statusOf } from './engine/failures.js';
import { createGate, startGate } from './link/gate.js';
import { sweep } from './leftovers.js';
import { type LinkSocket, offerSocket } from './link/link-socket.js';
import { createSshVolume, sshVolume, withSshAgent } from './link/ssh-socket.js';
import type { Sandbox } from './spec.js';
import { createStateVolume, volumeName } from './state.js';
import { type Defer, withUndo } from './undo.js';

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
  const network = await sandbox.network.take();
  const volumes = [
    ...(state.kind === 'private' ? [volumeName(state, runId)] : []),
    ...(sandbox.sshAgent ? [sshVolume(runId)] : []),
  ];
  const remove = (name: string) => engine.docker.getVolume(name).remove();
  defer(() => Promise.allSettled([network.remove(), ...volumes.map(remove)]));
  if (sandbox.sshAgent) await createSshVolume(engine, runId);

  if (state.kind === 'shared') await swept;
  const socket =
    sandbox.socketFolder && engine.local ? await offerSocket(sandbox.socketFolder) : undefined;
  defer(() => socket?.close());
  // The wait for the gate's end must outlast its removal.
  let stopWaiting: (() => unknown) | undefined;
  defer(() => stopWaiting?.());
  const gate = await claimGate(engine, sandbox, network.id, socket);
  let [kept, hasEnded] = [false, false];
  defer(() => removeContainer(gate));
  const removeAgent = async (agent: Container) => {
    if (kept) return;
    await removeContainer(agent);
    // Its processes have gone with its cgroup. Where there may be none, only the gate's end tells.
    if (hasEnded && !engine.rootless && !engine.podman) sandbox.ended?.();
  };

  const linking = startGate(engine, gate, withSshAgent(sandbox), socket, sandbox.copy?.launched);
  // Podman gives a new volume to the first user who mounts it, and that must be the gate.
  const gateFirst = engine.podman && sandbox.sshAgent && linking;
  const [linked, prepared] = await Promise.allSettled([
    linking.then((link) => (defer(() => link.close()), link)),
    Promise.all([createStateVolume(engine, state, runId), gateFirst]).then(() =>
      prepareAgent(engine, sandbox, gate, (agent) => defer(() => removeAgent(agent))),
    ),
  ]);
  if (linked.status === 'rejected') throw linked.reason;
  if (prepared.status === 'rejected') throw prepared.reason;
  const [link, agent] = [linked.value, prepared.value];
  const [gateExit, hold] = await Promise.all([
    sandbox.ended && awaitExit(gate, (stop) => (stopWaiting = stop)),
    takeHold(engine, agent, defer),
  ]);
  await sandbox.copy?.ready();

  const status = await converse(hold, link, sandbox, defer, () => {
    if (!keep) return;
    kept = true;
    const name = agentName(runId);
    const left = [...volumes, !sandbox.copy?.lasting && sandbox.copy?.volume]
      .filter(Boolean)
      .join(' ');
    const andVolume = left && ` && docker volume rm ${left}`;
    sandbox.kept();
    defer(() =>
      sandbox.notify(`kept the container ${name}. Remove it with: docker rm ${name}${andVolume}`),
    );
  });
  hasEnded = true;
  void gateExit?.status.then(sandbox.ended, () => undefined);
  return status;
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
      ports: sandbox.ports,
      takesAddresses: sandbox.takesAddresses(),
      localPorts: sandbox.localPorts,
      hasSshAgent: sandbox.sshAgent !== undefined,
      isUnlabelled: isUnlabelled(engine, sandbox),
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
