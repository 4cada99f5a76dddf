import type { Duplex } from 'node:stream';
import type { Container } from 'dockerode';
import { type Link, serveLink } from '../../../firewall/link.js';
import { Failure } from '../../errors.js';
import type { Engine } from '../engine.js';
import { labels } from '../leftovers.js';
import type { LinkSocket } from './link-socket.js';
import { createLinked, startLinked } from './linked.js';

export interface GateOptions {
  runId: string;
  name: string;
  image: string;
  network: string;
  sealed: boolean;
  ports: number[];
  localPorts?: number[];
  socket?: LinkSocket | undefined;
}

export function createGate(engine: Engine, options: GateOptions): Promise<Container> {
  const settings = {
    name: options.name,
    Image: options.image,
    Cmd: [
      options.sealed ? 'sealed' : 'open',
      ...options.ports.map(String),
      ...(options.localPorts ?? []).map((port) => `localhost:${port}`),
    ],
    Labels: labels(options.runId),
    User: '0:0',
    HostConfig: {
      NetworkMode: options.network,
      // The agent shares the gate's processes, so this is the agent's init too.
      Init: true,
      CapAdd: ['NET_ADMIN', 'NET_RAW', 'SETUID', 'SETGID'],
      // It listens on ports 80 and 443 after it has given up root.
      Sysctls: { 'net.ipv4.ip_unprivileged_port_start': '0' },
    },
  };
  return createLinked(engine, settings, options.socket);
}

/** Starts the gate, and returns only when its rules are loaded. */
export async function startGate(
  engine: Engine,
  gate: Container,
  accept: (socket: Duplex, port?: number) => void,
  socket?: LinkSocket,
): Promise<Link> {
  const { transport, complaint } = await startLinked(engine, gate, socket);
  const link = serveLink(transport, accept);
  void link.ended.then(() => transport.destroy());
  if (await Promise.race([link.ready.then(() => true), link.ended])) return link;
  throw new Failure(
    'GATE_FAILED',
    `The sandbox's gate did not start, so neither did the command: ${complaint()}`,
    "The engine's kernel needs iptables or nftables, and must let a container have NET_ADMIN.",
  );
}
