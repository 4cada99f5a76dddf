// Where npm, pnpm and Yarn read, and which login they send there.
import { isLoopback } from '../../../proxy/hosts.js';
import { type Address, knownAddress, parseAddress, usersAddress } from '../address.js';
import type { Source } from '../ecosystem.js';
import type { Login } from '../logins.js';
import type { Settings } from '../settings.js';
import type { Entitled } from './setup.js';
import { YARN_REGISTRY } from './yarn.js';

const AUDITS = ['advisories/bulk', 'audits', 'audits/quick'].map(
  (end) => `-/npm/v1/security/${end}`,
);

/** A login, and the address under which it is sent. */
export interface Placed {
  address: Address;
  scope?: string | undefined;
  login: Login;
}

/** A login names no scheme, and goes over plain HTTP only to a registry that is set so. */
export function place(
  settings: Settings,
  { url, scope, login }: Entitled,
  main: Address | undefined,
  registries: Address[],
): Placed[] {
  const full = (scheme: string) => url?.replace(/^(?=\/\/)/, `${scheme}:`) ?? '';
  const isSet = (it?: Address) => it && registries.some((registry) => isSameServer(registry, it));
  const scheme = isSet(parseAddress(full('http'))) ? 'http' : 'https';
  const address = url ? usersAddress(settings, 'a login of npm, pnpm or Yarn', full(scheme)) : main;
  // Test suites leave such logins behind, and the agent's own run of them needs that port.
  if (address && isLoopback(address.host) && !isSet(address)) return [];
  return address ? [{ address, scope, login }] : [];
}

export function registrySources(address: Address, logins: Placed[]): Source[] {
  const [nearest] = logins
    .filter((it) => !it.scope && isSameServer(it.address, address))
    .filter((it) => address.path.startsWith(it.address.path))
    .sort((a, b) => b.address.path.length - a.address.path.length);
  const login = nearest?.login ?? address.login;
  // A registry may keep its tarballs elsewhere on its host, and npm sends the login there too.
  const reads = [`${address.path}*`, '/*/-/*.tgz'];
  return [{ address, reads, asks: AUDITS.map((end) => address.path + end), login }];
}

export function loginSources({ address, scope, login }: Placed): Source[] {
  const { path } = address;
  const reads = scope
    ? [...['/', '%2f', '%2F'].map((slash) => `${path}${scope}${slash}*`), `${path}*/${scope}/*`]
    : [`${path}*`];
  return [{ address, reads, asks: scope ? [] : AUDITS.map((end) => path + end), login }];
}

/** Yarn 1 sends the default registry's login to its own name for it, for scoped packages. */
export function aliasSources(usual: Address | undefined, logins: Placed[]): Source[] {
  const login = logins.find((it) => usual && !it.scope && isSameServer(it.address, usual))?.login;
  return login ? [{ address: knownAddress(YARN_REGISTRY), reads: ['/@*'], login }] : [];
}

function isSameServer(a: Address, b: Address): boolean {
  return a.scheme === b.scheme && a.host === b.host && a.port === b.port;
}
