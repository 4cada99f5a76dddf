// What the gate catches of clients that ignore the proxy variables, and who gets it.
import { isIPv4 } from 'node:net';
import type { Accept } from '../../../firewall/link.js';
import { isExempt } from '../../../proxy/upstream/company.js';
import { isLoopback, matchesEndpoint } from '../../../proxy/hosts.js';
import { pass } from '../../../proxy/connection/pass.js';
import type { Endpoint, Policy } from '../../../proxy/types.js';
import type { Running } from '../context.js';
import { patternsOf } from '../policy.js';

export function namedPorts(policy: Policy): number[] {
  return [...new Set([80, 443, ...patternsOf(policy).flatMap(({ port }) => port ?? [])])];
}

export function admitsAddresses(policy: Policy): boolean {
  const isBare = ({ host }: { host: string }) => isIPv4(host) && !isLoopback(host);
  return policy.egress === 'open' || patternsOf(policy).some(isBare);
}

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
