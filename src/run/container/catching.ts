// What the gate catches of clients that ignore the proxy variables, and who gets it.
import { isIPv4 } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Accept } from '../../../firewall/link.js';
import { isExempt } from '../../../proxy/upstream/company.js';
import { isLoopback, matchesEndpoint } from '../../../proxy/hosts.js';
import { pass } from '../../../proxy/connection/pass.js';
import type { Endpoint, Policy } from '../../../proxy/types.js';
import type { Running } from '../context.js';
import { GATES_OWN } from '../plan/ports.js';
import { type LivePolicy, patternsOf } from '../policy.js';
import type { Ports } from './ports.js';
import { attempt } from '../../files/disk.js';

export function namedPorts(policy: Policy): number[] {
  return [...new Set([80, 443, ...patternsOf(policy).flatMap(({ port }) => port ?? [])])];
}

export function admitsAddresses(policy: Policy): boolean {
  const isBare = ({ host }: { host: string }) => isIPv4(host) && !isLoopback(host);
  return policy.egress === 'open' || patternsOf(policy).some(isBare);
}

/** A port of localhost that the policy does not name is the agent's own, though a client asks the proxy for it. */
export const insideDialer =
  (ports: Ports, policy: LivePolicy, handedOver: number[]) =>
  (to: Endpoint): Promise<Duplex | undefined> | undefined => {
    if (!isLoopback(to.host) || [...GATES_OWN, ...handedOver].includes(to.port)) return undefined;
    const now = attempt(() => policy.current()) ?? policy.latest;
    if (patternsOf(now).some((pattern) => matchesEndpoint(pattern, to))) return undefined;
    return ports.dial(to.port).catch(() => undefined);
  };

/** A name in the sandbox's NO_PROXY that is not admitted stands for the agent's own server, if one listens. */
export function acceptor(
  { proxy, policy, ports }: Running,
  noProxy: string,
  handedOver: number[],
): Accept {
  const mayBeOwn = (to: Endpoint) =>
    !handedOver.includes(to.port) &&
    isExempt(noProxy, to) &&
    !isIPv4(to.host) &&
    !patternsOf(policy.latest).some((pattern) => matchesEndpoint(pattern, to));
  return (socket, dialled) => {
    if (!ports || !dialled?.host || !mayBeOwn({ host: dialled.host, port: dialled.port }))
      return proxy.accept(socket, dialled);
    socket.on('error', () => socket.destroy());
    ports.dial(dialled.port).then(
      (own) => (pass(socket, own), pass(own, socket)),
      () => socket.destroyed || proxy.accept(socket, dialled),
    );
  };
}
