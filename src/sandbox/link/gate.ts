import { existsSync } from 'node:fs';
import type { Container } from 'dockerode';
import { type Accept, type Link, serveLink } from '../../../firewall/link.js';
import { GATE_CAPABILITIES } from '../../../firewall/protocol.js';
import { Failure } from '../../errors.js';
import { cureFor, securityOptions } from '../engine/confinement.js';
import type { Engine } from '../engine/engine.js';
import { labels } from '../leftovers.js';
import type { LinkSocket } from './link-socket.js';
import { createLinked, startLinked } from './linked.js';
import { sshMount } from './ssh-socket.js';

export interface GateOptions {
  runId: string;
  name: string;
  image: string;
  network: string;
  sealed: boolean;
  /** Those to which connections are expected. Any other is caught too, a little more slowly. */
  ports: number[];
  takesAddresses?: boolean;
  localPorts?: number[];
  hasSshAgent?: boolean;
  /** The agent shares its processes, and so its label. */
  isUnlabelled?: boolean;
  socket?: LinkSocket | undefined;
}

export function createGate(engine: Engine, options: GateOptions): Promise<Container> {
  // Docker before 26 takes ::1 from such a network. A kernel with no IPv6 would refuse the setting.
  const hasIpv6 = engine.onThisKernel && existsSync('/proc/sys/net/ipv6');
  const settings = {
    name: options.name,
    Image: options.image,
    Cmd: [
      options.sealed ? 'sealed' : 'open',
      ...(options.takesAddresses ? ['addresses'] : []),
      ...(options.hasSshAgent ? ['ssh'] : []),
      ...options.ports.map(String),
      ...(options.localPorts ?? []).map((port) => `localhost:${port}`),
    ],
    Labels: labels(options.runId),
    User: '0:0',
    HostConfig: {
      NetworkMode: options.network,
      // The agent shares the gate's processes, so this is the agent's init too.
      Init: true,
      CapAdd: Object.keys(GATE_CAPABILITIES),
      SecurityOpt: securityOptions(options.isUnlabelled),
      Mounts: options.hasSshAgent ? [sshMount(options.runId, false)] : [],
      Sysctls: {
        // The agent's servers may take any port, and so may the gate after it has given up root.
        'net.ipv4.ip_unprivileged_port_start': '0',
        ...(hasIpv6 && { 'net.ipv6.conf.lo.disable_ipv6': '0' }),
      },
    },
  };
  return createLinked(engine, settings, options.socket);
}

/** Starts the gate, and returns only when its rules are loaded. */
export async function startGate(
  engine: Engine,
  gate: Container,
  accept: Accept,
  socket?: LinkSocket,
  launched?: () => void,
): Promise<Link> {
  const { transport, complaint } = await startLinked(engine, gate, socket, launched);
  const link = serveLink(transport, accept);
  void link.ended.then(() => transport.destroy());
  if (await Promise.race([link.ready.then(() => true), link.ended])) return link;
  throw new Failure(
    'GATE_FAILED',
    `The sandbox's gate did not start, so neither did the command: ${complaint()}`,
    cureFor(complaint()) ??
      "The engine's kernel needs iptables or nftables, and must let a container have NET_ADMIN.",
  );
}
