// Which of the stored services a name or a host means.
import { formatPattern, parsePattern } from '../../../proxy/hosts.js';
import type { HostPattern } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import type { ServiceEntry } from '../schema.js';

/** The services that a name means: the one of that name, and those of that group. */
export function named(services: ServiceEntry[], name: string): ServiceEntry[] {
  const found = services.filter(hasName(name));
  if (found.length > 0) return found;
  throw new Failure(
    'NO_SERVICE',
    `There is no service "${name}"`,
    'See them with: agent-vault service list',
  );
}

/** A name goes before a host. */
export function namedOrOnHost(services: ServiceEntry[], word: string): ServiceEntry[] {
  const pattern = services.some(hasName(word)) ? undefined : parsePattern(word);
  const found = pattern && theOne(onHost(services, pattern));
  return found ? [found] : named(services, word);
}

/** A port or a path narrows them, if it is given. */
export function onHost(
  services: ServiceEntry[],
  { host, port, path }: HostPattern,
): ServiceEntry[] {
  return services.filter(
    ({ pattern }) =>
      pattern.host === host &&
      (port ?? pattern.port) === pattern.port &&
      (path ?? pattern.path) === pattern.path,
  );
}

/** Those with the same host, port and path. */
export function exactlyAt(services: ServiceEntry[], wanted: HostPattern): ServiceEntry[] {
  return onHost(services, wanted).filter(
    ({ pattern }) => pattern.port === wanted.port && pattern.path === wanted.path,
  );
}

/** Refuses to choose among several. */
export function theOne(found: ServiceEntry[]): ServiceEntry | undefined {
  if (found.length < 2) return found[0];
  const choices = found.map(({ name, pattern }) => `${name} (${formatPattern(pattern)})`);
  throw new Failure(
    'AMBIGUOUS_SERVICE',
    `${found.length} services are on that host: ${choices.join(', ')}`,
    'Give the name of one. Nothing was changed.',
  );
}

export const hasName = (name: string) => (service: ServiceEntry) =>
  service.name === name || service.group === name;
