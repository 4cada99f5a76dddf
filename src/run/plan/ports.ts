// The ports that a run forwards and publishes.
import { ADDRESS_PORT, PROXY_PORT } from '../../../firewall/protocol.js';
import { HOST_ALIAS, isLoopback } from '../../../proxy/hosts.js';
import type { Forward, HostPattern } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import { parseForward, parsePublication, type Publication } from '../../project/ports.js';
import type { SandboxOptions } from '../options.js';

export interface PortsPlan {
  forwards: Forward[];
  publications: Publication[];
  /** The ports of the sandbox's localhost on which the gate listens for the host. */
  handedOver: number[];
}

export const GATES_OWN: [number, number] = [PROXY_PORT, ADDRESS_PORT];

/** `ofRegistries` are handed over for the user's registries on localhost. */
export function planPorts(options: SandboxOptions, ofRegistries: number[]): PortsPlan {
  const forwards = distinct(
    (options.forward ?? []).map(parseForward),
    ({ port }) => port,
    (port) => `Two values of --forward take the sandbox's port ${port}`,
    'Give one of them another, as in: --forward 5433:db:5432',
  );
  const own = forwards.find(({ port }) => GATES_OWN.includes(port));
  if (own)
    throw new Failure(
      'USAGE',
      `The sandbox's port ${own.port} is the gate's own`,
      `Put another before it, as in: --forward 15000:${own.target.port}`,
    );
  const hint =
    "For example: --publish 5173, or -p 8080:3000. An agent's own -p goes after the agent's name.";
  const publications = distinct(
    (options.publish ?? []).map((text) => parsePublication(text, '--publish (-p)', hint)),
    ({ hostPort }) => hostPort,
    (port) => `Two values of --publish take your port ${port}`,
    'Give one of them another, as in: --publish 8080:3000',
  );
  const handedOver = [...new Set([...forwards.map(({ port }) => port), ...ofRegistries])];
  for (const publication of publications) checkPublishable(publication, handedOver);
  return { forwards, publications, handedOver };
}

/** Whoever could connect to such a port would have the run's credentials and its ways out. */
export function checkPublishable({ port }: Publication, handedOver: number[]): void {
  if (![...GATES_OWN, ...handedOver].includes(port)) return;
  throw new Failure(
    'GATE_PORT',
    `The sandbox's port ${port} is ${handedOver.includes(port) ? 'forwarded by the gate' : "the gate's own"}, and publishing it would lend the run's credentials`,
    "Have the agent's server listen on another port, and publish that.",
  );
}

/** What to tell a user who allows a port on localhost, and means their own machine's. */
export function noteOnLoopback(
  allowed: HostPattern[],
  handedOver: number[] = [],
): string | undefined {
  const own = allowed.find(({ host, port = 0 }) => isLoopback(host) && !handedOver.includes(port));
  const port = own?.port ?? 'PORT';
  return (
    own &&
    `in a sandbox, ${own.host} is usually the sandbox itself. If a client there finds no server, start it with --forward ${port}, or allow and use ${HOST_ALIAS}:${port}`
  );
}

function distinct<T>(
  all: T[],
  portOf: (one: T) => number,
  clash: (port: number) => string,
  hint: string,
): T[] {
  const byPort = new Map<number, T>();
  for (const one of all) {
    if (JSON.stringify(byPort.get(portOf(one)) ?? one) !== JSON.stringify(one))
      throw new Failure('USAGE', clash(portOf(one)), hint);
    byPort.set(portOf(one), one);
  }
  return [...byPort.values()];
}
