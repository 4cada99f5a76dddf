// Where a database's password may go: `PROTOCOL://[USER@]HOST[:PORT][?sslmode=MODE]`.
import {
  formatAuthority,
  HOST_ALIAS,
  isOwnMachine,
  isSameServer,
  parseAuthority,
} from '../../proxy/hosts.js';
import type { Endpoint, Forward } from '../../proxy/types.js';
import {
  DATABASE_PORTS,
  type DatabaseKind,
  type DatabaseUrl,
  kindOfScheme,
  percentDecode,
  TLS_MODES,
  type TlsMode,
} from '../vault/database-url.js';

export interface Database extends Endpoint {
  protocol: DatabaseKind;
  user?: string | undefined;
  tls?: TlsMode | undefined;
}

export const namesDatabase = (text: string): boolean =>
  kindOfScheme(/^(\w+):\/\//.exec(text)?.[1] ?? '') !== undefined;

export function readDatabase(text: string): Database | undefined {
  const parts = /^(\w+):\/\/(?:([^\s:/@,]+)@)?([^/?@]+)\/?(?:\?sslmode=(.*))?$/.exec(text);
  const [, scheme = '', user, authority = '', mode] = parts ?? [];
  const [protocol, tls] = [kindOfScheme(scheme), TLS_MODES.find((one) => one === mode)];
  const endpoint = protocol && endpointOf({ protocol, authority });
  if (!protocol || !endpoint || tls !== mode) return undefined;
  return { protocol, ...endpoint, user: user && percentDecode(user), tls };
}

export function formatDatabase({ protocol, user, host, port, tls }: Database): string {
  const login = user === undefined ? '' : `${encodeURIComponent(user)}@`;
  return `${protocol}://${login}${formatAuthority(host, port)}${tls ? `?sslmode=${tls}` : ''}`;
}

/** A URL for a socket, or for several hosts, has none. */
export function endpointOf(url: Pick<DatabaseUrl, 'protocol' | 'authority'>): Endpoint | undefined {
  const { host, port = DATABASE_PORTS[url.protocol] } = parseAuthority(url.authority) ?? {};
  return host === undefined ? undefined : { host, port };
}

/**
 * The forward by which a sandbox reaches a server on localhost or in a container: one of `others`,
 * or a new one. A container is also reached by its name, so any port of the sandbox will do for it.
 */
export function forwardTo({ host, port }: Endpoint, others: Forward[]): Forward | undefined {
  const isOwn = isOwnMachine(host);
  if (host === HOST_ALIAS || (!isOwn && /[.:]/.test(host))) return undefined;
  const target = { host: isOwn ? 'localhost' : host, port };
  const known = others.find((one) => isSameServer(one.target, target));
  if (known) return known;
  let own = port;
  while (others.some((one) => one.port === own)) own = (own % 65_535) + 1;
  return isOwn && own !== port ? undefined : { port: own, target };
}

/** As `--forward` takes it. */
export const formatForward = ({ port, target }: Forward): string | number =>
  target.host === 'localhost' && port === target.port
    ? port
    : `${port}:${formatAuthority(target.host, target.port)}`;
