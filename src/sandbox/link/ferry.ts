// Reaches another container's server from the host, whose network may have no way there, as on a Mac.
// A ferry is the gate's program on that container's network, with a link of its own.
import { randomBytes } from 'node:crypto';
import type { Duplex } from 'node:stream';
import type { ContainerInfo } from 'dockerode';
import { type Link, serveLink } from '../../../firewall/link.js';
import { GATE_ID } from '../../../firewall/protocol.js';
import { Failure } from '../../errors.js';
import { removeContainer } from '../containers.js';
import type { Engine } from '../engine/engine.js';
import { labels } from '../leftovers.js';
import { offerSocket } from './link-socket.js';
import { createLinked, startLinked } from './linked.js';

export interface FerryHome {
  engine: Engine;
  image: string;
  runId: string;
  /** Where the link's socket may be made. With none, the link is the attach stream. */
  socketFolder: string | undefined;
}

export interface Ferry extends Pick<Link, 'ended'> {
  dial(port: number): Promise<Duplex>;
  close(): Promise<void>;
}

export async function startFerry(home: FerryHome, to: ContainerInfo): Promise<Ferry> {
  const { engine, image, runId, socketFolder } = home;
  const socket = socketFolder && engine.local ? await offerSocket(socketFolder) : undefined;
  const settings = {
    name: `agent-vault-${runId}-ferry-${randomBytes(3).toString('hex')}`,
    Image: image,
    Cmd: ['ferry', ...(to.HostConfig.NetworkMode === 'host' ? ['loopback'] : [])],
    Labels: labels(runId),
    User: `${GATE_ID}:${GATE_ID}`,
    HostConfig: { NetworkMode: `container:${to.Id}` },
  };
  const container = await createLinked(engine, settings, socket).catch((error: unknown) => {
    socket?.close();
    throw error;
  });
  const remove = () => removeContainer(container).catch(() => undefined);
  try {
    const { transport, complaint } = await startLinked(engine, container, socket);
    const link = serveLink(transport, (unasked) => unasked.destroy());
    if (!(await Promise.race([link.ready.then(() => true), link.ended])))
      throw new Failure('FERRY_FAILED', `the way to its network did not open: ${complaint()}`);
    return {
      ended: link.ended,
      dial: (port) => link.dial(port),
      close: () => (link.close(), remove()),
    };
  } catch (error) {
    await remove();
    throw error;
  }
}
