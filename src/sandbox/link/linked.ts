// A container that runs a program of ours and is linked to this process: the gate, or the keeper.
import { type Duplex, finished, PassThrough, Writable } from 'node:stream';
import type { Container, ContainerCreateOptions } from 'dockerode';
import { LINK_SOCKET } from '../../../firewall/protocol.js';
import { PATIENCE, withPulse } from '../../../firewall/pulse.js';
import { Transport } from '../../../firewall/transport.js';
import { Failure } from '../../errors.js';
import { attach, demultiplex } from '../streams/attach.js';
import { HONOUR_CAPABILITIES, securityOptions } from '../engine/confinement.js';
import type { Remote } from '../engine/endpoint.js';
import type { Engine } from '../engine/engine.js';
import { statusOf } from '../engine/failures.js';
import { spellMounts } from '../engine/podman.js';
import type { LinkSocket } from './link-socket.js';

/** The program waits longer for us than we for it, since we may be asleep. */
const outwaiting = ({ patienceMs }: Remote) => 2 * patienceMs;

export async function createLinked(
  engine: Engine,
  own: ContainerCreateOptions,
  socket: LinkSocket | undefined,
): Promise<Container> {
  const link = socket ? [{ Type: 'bind' as const, Source: socket.path, Target: LINK_SOCKET }] : [];
  try {
    return await engine.docker.createContainer({
      ...own,
      Env: Object.entries({
        ...HONOUR_CAPABILITIES,
        ...(engine.remote && { [PATIENCE]: outwaiting(engine.remote) }),
      }).map(([name, value]) => `${name}=${value}`),
      // Its stdin closes when we die, however we die, and that ends it.
      OpenStdin: true,
      StdinOnce: true,
      AttachStdin: true,
      AttachStdout: true,
      AttachStderr: true,
      HostConfig: {
        ...own.HostConfig,
        AutoRemove: true,
        CapDrop: ['ALL'],
        SecurityOpt: (own.HostConfig?.SecurityOpt as string[] | undefined) ?? securityOptions(),
        // Its stdout may be all that the link carries, which the engine would write to disk.
        LogConfig: { Type: 'none', Config: {} },
        ...spellMounts(engine, [...(own.HostConfig?.Mounts ?? []), ...link]),
      },
    });
  } catch (error) {
    if (!socket || (statusOf(error) === undefined && !(error instanceof Failure))) throw error;
    // The engine may have another view of the disk, as when we are in a container ourselves.
    return createLinked(engine, own, undefined);
  }
}

/** The program and `transport` end together. `complaint` gives what it said on stderr. */
export async function startLinked(
  { podman, remote }: Engine,
  container: Container,
  socket: LinkSocket | undefined,
  launched?: () => void,
): Promise<{ transport: Duplex; complaint: () => string }> {
  let attached: Duplex | undefined;
  try {
    const stream = (attached = await attach(container, podman));
    let complaint = '';
    const stderr = new Writable({
      write(chunk: Buffer, _encoding, done) {
        complaint = (complaint + chunk.toString()).slice(0, 1000);
        done();
      },
    });
    const stdout = new PassThrough({ highWaterMark: 2 ** 18 });
    demultiplex(stream, stdout, stderr);
    const overAttach = new Promise<Duplex>((resolve) => {
      const stdin = remote ? withPulse(stream, outwaiting(remote)) : stream;
      const choose = () => resolve(new Transport(stdout, stdin));
      stdout.once('data', (first: Buffer) => (stdout.pause().unshift(first), choose()));
      stream.once('close', choose);
    });
    const starting = container.start();
    // By then the call has left.
    if (launched) setTimeout(launched, 2);
    await starting;
    // The program speaks first, on the one that it can use.
    const transport = await Promise.race([overAttach, socket?.connection ?? overAttach]);
    finished(stream, () => transport.destroy());
    transport.once('close', () => stream.destroy());
    return { transport, complaint: () => complaint.trim() || 'it gave no reason' };
  } catch (error) {
    attached?.destroy();
    launched?.();
    throw error;
  } finally {
    socket?.close();
  }
}
