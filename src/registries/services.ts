import { HOST_ALIAS, isLoopback } from '../../proxy/hosts.js';
import type { Service } from '../../proxy/types.js';
import { keyForVariable } from '../vault/keys.js';
import { isAccountPath } from './accounts.js';
import { type Address, knownAddress } from './address.js';
import { type Source, under } from './ecosystem.js';
import type { Login } from './logins.js';

/** Registries whose files come from a host that no setting names. */
const SECOND_HOSTS = new Map([
  ['npm.pkg.github.com', 'pkg-npm.githubusercontent.com'],
  ['registry.npmmirror.com', 'cdn.npmmirror.com'],
  ['test.pypi.org', 'test-files.pythonhosted.org'],
  ['download.pytorch.org', 'download-r2.pytorch.org'],
]);

const nameOf = ({ host }: Address) => keyForVariable(`registry-${host}`);

/** Gives each secret a key, by the host that it was first found for. */
export class Keys {
  readonly secrets = new Map<string, string>();

  /** The key of the login's main secret. */
  of(address: Address, { secrets }: Login): string {
    return secrets.map((secret) => this.#keep(nameOf(address), secret))[0] ?? '';
  }

  #keep(name: string, secret: string): string {
    let [key] = [...this.secrets].find(([, value]) => value === secret) ?? [name];
    for (let count = 2; (this.secrets.get(key) ?? secret) !== secret; count++)
      key = `${name}-${count}`;
    if (secret) this.secrets.set(key, secret);
    return key;
  }
}

/** The proxy takes the longest prefix, and then the first. */
export function servicesOf(sources: Source[], keys: Keys): Service[] {
  const seconds = sources.flatMap(({ address }) => SECOND_HOSTS.get(address.host) ?? []);
  const all = [...sources, ...seconds.map((host) => under(knownAddress(`https://${host}`)))];
  const rank = ({ pattern, headers }: Service) =>
    Number(pattern.path?.endsWith('*')) * 2 + Number(headers.length === 0);
  const services = all.flatMap((source) => servicesFor(source, keys));
  const distinct = new Map<string, Service>();
  for (const service of services.sort((a, b) => rank(a) - rank(b))) {
    const essence = JSON.stringify([service.pattern, service.methods]);
    const first = distinct.get(essence);
    // Where two tools have different logins for one place, neither may be echoed.
    if (first) first.secrets = [...new Set([...first.secrets, ...service.secrets])];
    else distinct.set(essence, service);
  }
  return [...distinct.values()];
}

function servicesFor({ address, reads, asks = [], login }: Source, keys: Keys): Service[] {
  const { scheme, host, port } = address;
  const headerKeys = login ? [keys.of(address, login)] : [];
  // A login that is not sent is still a secret.
  if (address.login) keys.of(address, address.login);
  const rules = [
    ...reads.map((path) => ({ path, methods: ['GET', 'HEAD'] })),
    ...asks.map((path) => ({ path, methods: ['POST'] })),
    ...(reads.length === 0 ? [{ path: '/*', methods: [] }] : []),
  ];
  return (isLoopback(host) ? [HOST_ALIAS, host] : [host]).flatMap((name) =>
    rules.map(({ path, methods }): Service => ({
      name: nameOf(address),
      pattern: { scheme, host: name, port, path },
      methods,
      headers: login ? [['Authorization', login.header]] : [],
      headerKeys,
      substitutions: [],
      secrets: login?.echoes ?? [],
      missing: [],
      registry: { excludes: isAccountPath },
    })),
  );
}
