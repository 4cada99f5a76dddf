// Whose key a secret is, by its variable and its shape. Only the catalog says where such a key goes.
import { formatPattern, matchesHost } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import * as v from 'valibot';
import { readCatalog } from './catalog.js';
import { variablesOf } from './credentials.js';
import { type ServiceEntry, servicesFile } from './schema.js';

export interface Provider {
  name: string;
  hosts: HostPattern[];
  /** Its API takes the key in the URL's path. */
  inPath: boolean;
  variables: string[];
  shape: RegExp | undefined;
}

export interface Match {
  provider: Provider;
  /** The variable and the shape agree. */
  sure: boolean;
}

/** Beside its API key, a provider issues these, which are for the app's own use. */
const NOT_FOR_ITS_API = /WEBHOOK|SIGNING|PUBLISHABLE|PUBLIC|CLIENT_SECRET|_ID$|_DSN$|_URL$/;

let all: Provider[] | undefined;

function providers(): Provider[] {
  return (all ??= readCatalog().map(({ name, shape, services: written }) => {
    const { services } = v.parse(servicesFile, { services: written });
    const hosts = services.map(({ pattern: { host, port } }) => ({ host, port }));
    const isInPath = ({ auth, substitutions }: ServiceEntry) =>
      auth.type === 'passthrough' && substitutions.some((one) => one.in.includes('path'));
    return {
      name,
      hosts: [...new Map(hosts.map((host) => [formatPattern(host), host])).values()],
      inPath: services.some(isInPath),
      variables: services.flatMap((service) => Object.keys(variablesOf(service))),
      shape: shape === undefined ? undefined : new RegExp(`^(?:${shape})`),
    };
  }));
}

export const providerAt = (host: string): Provider | undefined =>
  providers().find(({ hosts }) => hosts.some((pattern) => matchesHost(pattern, host)));

/** With no value, it goes by the variable alone. */
export function matchProvider(variable: string, value?: string): Match | undefined {
  const upper = variable.toUpperCase();
  const fits = ({ shape }: Provider) => value !== undefined && shape?.test(value) === true;
  const exact = providers().find(({ variables }) => variables.includes(upper));
  const named =
    exact ?? providers().find(({ name }) => upper.split('_').includes(name.toUpperCase()));
  if (named && fits(named)) return { provider: named, sure: true };
  if (exact && !exact.shape) return { provider: exact, sure: true };
  if (!exact && NOT_FOR_ITS_API.test(upper)) return undefined;
  const provider = providers().find(fits) ?? named;
  return provider && { provider, sure: false };
}

/** A warning, if the secret looks like a known provider's and some of the hosts are not that provider's. */
export function strayHosts(
  variable: string,
  hosts: HostPattern[],
  value?: string,
): string | undefined {
  const provider = matchProvider(variable, value)?.provider;
  const stray = hosts.filter(({ host }) => !provider?.hosts.some((own) => own.host === host));
  if (!provider || stray.length === 0) return undefined;
  return `${variable} looks like a key for ${provider.name}, and ${stray.map(formatPattern).join(', ')} is not ${provider.name}'s`;
}
