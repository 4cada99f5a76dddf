// Whose key a secret is, by its variable and its shape. Only the catalog says where such a key goes.
import { formatPattern, matchesHost } from '../../proxy/hosts.js';
import type { DenyRule, HostPattern, Place } from '../../proxy/types.js';
import { keyForVariable } from '../vault/keys.js';
import { checked, readCatalog, servicesOf } from './catalog.js';
import { keysOf, variablesOf } from './credentials.js';
import type { ServiceEntry } from './schema.js';
import { type KeyShape, leadOf } from './shapes.js';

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

/** What the catalog says of a secret that is bound to a provider's host. */
export interface Terms extends Omit<KeyShape, 'key'> {
  name: string;
  deny: DenyRule[];
  /** Where it goes beside the headers. */
  places: Place[];
  public: boolean;
}

let all: Provider[] | undefined;

/** Only the hosts that get a key count, and not those that the user would have to name. */
function providers(): Provider[] {
  return (all ??= readCatalog()
    .filter(({ ownHost }) => !ownHost || ownHost.default)
    .map((entry) => {
      const services = checked(servicesOf(entry)).filter((one) => keysOf(one).length > 0);
      const hosts = services.map(({ pattern: { host, port } }) => ({ host, port }));
      const isInPath = ({ substitutions }: ServiceEntry) =>
        substitutions.some((one) => one.in.includes('path'));
      return {
        name: entry.name,
        hosts: [...new Map(hosts.map((host) => [formatPattern(host), host])).values()],
        inPath: services.some(isInPath),
        variables: services.flatMap((service) => Object.keys(variablesOf(service))),
        shape: entry.shape === undefined ? undefined : new RegExp(`^(?:${entry.shape})`),
      };
    }));
}

/** Every run with a secret asks, so only an entry that has the host is checked. */
export function termsAt(host: string, variable: string, value: string): Terms {
  const isHere = (written: { host: string }) => written.host.split('/')[0] === host;
  const entry = readCatalog().find(
    (one) => one.ownHost?.default === host || one.services.some(isHere),
  );
  const services = entry ? checked(servicesOf(entry)).filter((one) => keysOf(one).length > 0) : [];
  const here = services.filter(({ pattern }) => pattern.host === host);
  const [keys, about] = [
    here.flatMap(keysOf),
    here.length > 0 ? services.flatMap((one) => one.keys) : [],
  ];
  const fitting = about.find(({ startsWith }) => leadOf(startsWith ?? [], value) !== '');
  // Which of the provider's keys this is.
  const key = keys.find((one) => one === keyForVariable(variable)) ?? fitting?.key ?? keys[0];
  const { startsWith, placeholder } = about.find((one) => one.key === key) ?? {};
  return {
    name: entry?.name ?? host,
    deny: here.flatMap(({ deny }) => deny),
    places: here
      .flatMap((one) => one.substitutions)
      .flatMap((one) => (one.key === key ? one.in : [])),
    public: fitting?.key === key && fitting?.public === true,
    startsWith,
    placeholder,
  };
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
