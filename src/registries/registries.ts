// The user's package registries, as a sandbox may read them.
import { isLoopback, HOST_ALIAS } from '../../proxy/hosts.js';
import type { HostPattern, Service } from '../../proxy/types.js';
import { codeOf } from '../errors.js';
import { envPlaceholder, SHORTEST_INSIDE } from '../vault/placeholders.js';
import { cargo } from './cargo.js';
import type { Ecosystem, Findings, Tools } from './ecosystem.js';
import { go } from './go.js';
import { npm } from './npm/npm.js';
import { pip } from './pip.js';
import { pypi } from './python.js';
import { rubygems } from './rubygems.js';
import { Keys, servicesOf } from './services.js';
import { Settings } from './settings.js';
import { uv } from './uv.js';

const ECOSYSTEMS: Record<string, Ecosystem> = {
  npm,
  pip,
  uv,
  pypi,
  Go: go,
  cargo,
  RubyGems: rubygems,
};

export interface Registries {
  /** They only read, and hold any token. */
  services: Service[];
  /** Each token or password by a key, so that the run masks it everywhere. */
  secrets: Map<string, string>;
  /** For the sandbox. It holds placeholders at most. */
  env: Record<string, string>;
  /** For the sandbox, outside its home folder and the project. */
  files: { path: string; content: string }[];
  /** The ports of the sandbox's localhost that the gate must hand to the proxy. */
  localPorts: number[];
  /** What cannot work inside. */
  notices: string[];
}

/** A setting that cannot be used gives a notice, never an error. */
export async function readRegistries(
  env: NodeJS.ProcessEnv,
  project: string,
  vaultDir: string,
): Promise<Registries> {
  const [settings, keys] = [new Settings(env, project), new Keys()];
  const placeholder: Tools['placeholder'] = (address, login) =>
    envPlaceholder(keys.of(address, login));
  const found: Findings[] = [];
  for (const [name, read] of Object.entries(ECOSYSTEMS)) {
    try {
      found.push(await read({ settings, vaultDir, placeholder }));
    } catch (error) {
      // The error's message may quote a setting.
      const code = codeOf(error) ?? 'unknown error';
      settings.notices.add(`the registries of ${name} are left out: reading them failed (${code})`);
    }
  }
  const sources = found.flatMap(({ sources }) => sources);
  const local = sources.map(({ address }) => address).filter(({ host }) => isLoopback(host));
  const services = servicesOf(sources, keys);
  // A token may stand in a registry's path too, which files, variables and refusals would show.
  const isClean = (text = '') => {
    const [key] =
      [...keys.secrets].find(([, it]) => it.length >= SHORTEST_INSIDE && text.includes(it)) ?? [];
    if (key) settings.notices.add(`settings whose URL shows the secret "${key}" are left out`);
    return key === undefined;
  };
  const told = (part: 'env' | 'files') =>
    found.flatMap((it) => Object.entries(it[part])).filter(([, text]) => isClean(text));
  return {
    services: services.filter(({ pattern }) => isClean(pattern.path)),
    secrets: keys.secrets,
    env: Object.fromEntries(told('env')),
    files: told('files').map(([path, content]) => ({ path, content })),
    localPorts: [...new Set(local.map(({ port }) => port))],
    notices: [...settings.notices],
  };
}

/** Every host that is read from, as `allow` keeps it. */
export function hostsOf({ services }: Registries): HostPattern[] {
  const hosts = services
    .filter(({ methods }) => methods?.includes('GET'))
    .map(({ pattern: { host, port } }) => {
      // With no port, every port of the user's own machine would be open.
      const isOwn = isLoopback(host) || host === HOST_ALIAS;
      return { host, port: !isOwn && (port === 80 || port === 443) ? undefined : port };
    });
  return [...new Map(hosts.map((host) => [JSON.stringify(host), host])).values()];
}
