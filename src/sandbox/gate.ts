import { type Duplex, finished, PassThrough, Writable } from 'node:stream';
import type { Container, ContainerCreateOptions } from 'dockerode';
import { type Link, serveLink } from '../../firewall/link.js';
import { LINK_SOCKET } from '../../firewall/protocol.js';
import { Transport } from '../../firewall/transport.js';
import { Failure } from '../errors.js';
import { attach, demultiplex } from './attach.js';
import type { Engine } from './engine.js';
import { statusOf } from './failures.js';
import { labels } from './leftovers.js';
import type { LinkSocket } from './link-socket.js';

export interface GateOptions {
  runId: string;
  name: string;
  image: string;
  network: string;
  sealed: boolean;
  ports: number[];
  socket?: LinkSocket | undefined;
}

export async function createGate(engine: Engine, options: GateOptions): Promise<Container> {
  try {
    return await engine.docker.createContainer(settingsOf(options));
  } catch (error) {
    if (!options.socket || statusOf(error) === undefined) throw error;
    // The engine may have another view of the disk, as when we are in a container ourselves.
    return createGate(engine, { ...options, socket: undefined });
  }
}

function settingsOf(options: GateOptions): ContainerCreateOptions {
  return {
    name: options.name,
    Image: options.image,
    Cmd: [options.sealed ? 'sealed' : 'open', ...options.ports.map(String)],
    Labels: labels(options.runId),
    User: '0:0',
    // Its stdin closes when we die, however we die, and that ends the sandbox.
    OpenStdin: true,
    StdinOnce: true,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
    HostConfig: {
      NetworkMode: options.network,
      AutoRemove: true,
      // The agent shares the gate's processes, so this is the agent's init too.
      Init: true,
      CapDrop: ['ALL'],
      CapAdd: ['NET_ADMIN', 'NET_RAW', 'SETUID', 'SETGID'],
      SecurityOpt: ['no-new-privileges'],
      // It listens on ports 80 and 443 after it has given up root.
      Sysctls: { 'net.ipv4.ip_unprivileged_port_start': '0' },
      // Its stdout may be all of the agent's traffic, which the engine would write to disk.
      LogConfig: { Type: 'none', Config: {} },
      Mounts: options.socket
        ? [{ Type: 'bind', Source: options.socket.path, Target: LINK_SOCKET }]
        : [],
    },
  };
}

/** Starts the gate, and returns only when its rules are loaded. */
export async function startGate(
  gate: Container,
  accept: (socket: Duplex, port?: number) => void,
  socket?: LinkSocket,
): Promise<Link> {
  const attached = await attach(gate);
  let complaint = '';
  const stderr = new Writable({
    write(chunk: Buffer, _encoding, done) {
      complaint = (complaint + chunk.toString()).slice(0, 1000);
      done();
    },
  });
  const stdout = new PassThrough({ highWaterMark: 2 ** 18 });
  demultiplex(attached, stdout, stderr);
  const overAttach = new Promise<Duplex>((resolve) => {
    const choose = () => resolve(new Transport(stdout, attached));
    stdout.once('data', (first: Buffer) => (stdout.pause().unshift(first), choose()));
    attached.once('close', choose);
  });
  try {
    await gate.start();
    // The gate speaks first, on the one that it can use.
    const transport = await Promise.race([overAttach, socket?.connection ?? overAttach]);
    const link = serveLink(transport, accept);
    finished(attached, () => transport.destroy());
    void link.ended.then(() => attached.destroy());
    if (await Promise.race([link.ready.then(() => true), link.ended])) return link;
    throw new Failure(
      'GATE_FAILED',
      `The sandbox's gate did not start, so neither did the command: ${complaint.trim() || 'it gave no reason'}`,
      "The engine's kernel needs iptables or nftables, and must let a container have NET_ADMIN.",
    );
  } catch (error) {
    attached.destroy();
    throw error;
  } finally {
    socket?.close();
  }
}
