// The volume that holds a run's copy of the project, and the container that tends it.
//
// The keeper has a container of its own. In the gate, an agent's `pkill node` would end it, and an
// agent that is root could use it to reach the gate's right to change the firewall.
import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { ContainerCreateOptions } from 'dockerode';
import { Failure } from '../../errors.js';
import { cureFor } from '../engine/confinement.js';
import { removeContainer, resources } from '../containers.js';
import type { Engine } from '../engine/engine.js';
import { type Owner, volumeMount, HOME } from '../layout.js';
import { containersOf, labels } from '../leftovers.js';
import { offerSocket } from './link-socket.js';
import { createLinked, startLinked } from './linked.js';

export interface KeeperHome {
  engine: Engine;
  image: string;
  /** The agent's. */
  user: Owner;
  /** Where the link's socket may be made. With none, the link is the attach stream. */
  socketFolder: string | undefined;
  /** The agent's limits, which hold here too, since it can have the keeper's git run its code. */
  memoryBytes: number | undefined;
  cpus: number | undefined;
  /** The agent's home folder, if that is a volume. */
  homeVolume: string | undefined;
}

/** A copy's volume, and where the keeper and the agent both have it. */
export interface CopyPlace {
  volume: string;
  root: string;
}

const MAX_PROCESSES = 1024;
const LEAST_MEMORY = 2 ** 30;

/** A copy has the ID of the run that made it. */
export const copyVolume = (copyId: string): string => `agent-vault-copy-${copyId}`;

/** It does not bear a run's label, so no sweep removes it: it may hold the only copy of some work. */
export async function createCopyVolume(
  { docker }: Engine,
  copyId: string,
  project: string,
): Promise<void> {
  const Labels = { 'agent-vault.copy': copyId, 'agent-vault.project': project };
  await docker.createVolume({ Name: copyVolume(copyId), Labels });
}

/** A killed run's agent may still be ending. One that `--keep` kept stays. */
export async function removeContainersOf(engine: Engine, runId: string): Promise<void> {
  await Promise.all((await containersOf(engine, runId)).map(removeContainer));
}

export async function startKeeper(
  home: KeeperHome,
  runId: string,
  copy: CopyPlace | undefined,
): Promise<{ stream: Duplex; remove: () => Promise<void> }> {
  const { engine, socketFolder } = home;
  const socket = socketFolder && engine.local ? await offerSocket(socketFolder) : undefined;
  const container = await createLinked(engine, settingsOf(home, runId, copy), socket).catch(
    (error: unknown) => {
      socket?.close();
      throw error;
    },
  );
  const remove = () => removeContainer(container);
  try {
    const { transport, complaint } = await startLinked(engine, container, socket);
    // It speaks first, unless it has failed.
    const ended =
      transport.destroyed ||
      (await Promise.race([
        once(transport, 'readable').then(() => transport.readableLength === 0),
        once(transport, 'close'),
      ]));
    if (!ended) return { stream: transport, remove };
    throw new Failure(
      'KEEPER_FAILED',
      `The sandbox's copy of the project could not be set up: ${complaint()}`,
      cureFor(complaint()) ?? 'Check the set-up with: agent-vault doctor',
    );
  } catch (error) {
    await remove().catch(() => undefined);
    throw error;
  }
}

function settingsOf(
  { engine, image, user, memoryBytes, cpus, homeVolume }: KeeperHome,
  runId: string,
  copy: CopyPlace | undefined,
): ContainerCreateOptions {
  return {
    name: `agent-vault-${runId}-keeper`,
    Image: image,
    Entrypoint: ['node', '/keeper.cjs'],
    Cmd: [String(user.uid), String(user.gid), copy?.root ?? '', homeVolume ? HOME : ''],
    Labels: labels(runId),
    User: `0:${user.uid === 0 ? user.gid : 0}`,
    // Docker then leaves its empty network as it is, which halves the time that it takes to start.
    ...(!engine.podman && { NetworkDisabled: true }),
    HostConfig: {
      NetworkMode: 'none',
      CapAdd: user.uid === 0 ? [] : ['CHOWN', 'SETUID', 'SETGID'],
      PidsLimit: MAX_PROCESSES,
      ...resources(memoryBytes && Math.max(memoryBytes, LEAST_MEMORY), cpus),
      Mounts: [
        ...(homeVolume ? [volumeMount(homeVolume, HOME)] : []),
        ...(copy ? [volumeMount(copy.volume, copy.root)] : []),
      ],
    },
  };
}
