import { isIP } from 'node:net';
import type { Endpoint, HostPattern, Target } from './types.js';

/** The proxy answers for this name itself. */
export const INTERNAL_HOST = 'agent-vault.internal';
/** A sandbox's name for the host's loopback. */
export const HOST_ALIAS = 'host.docker.internal';
export const DEFAULT_PORTS = { http: 80, https: 443 } as const;

const AUTHORITY = /^(\[[0-9a-f:.]+\]|[^\s:/\\?#@%[\]*]+)(?::(\d{1,5}))?$/i;
const NAME = /^[a-z0-9_][a-z0-9_-]*(?:\.[a-z0-9_][a-z0-9_-]*)*$/;

/**
 * Parses `HOST[:PORT]`. The host comes back in its one spelling: lower case, Punycode, no trailing
 * dot, an IPv4 address in dotted decimal, and an IPv6 address compressed and without brackets.
 */
export function parseAuthority(text: string): { host: string; port?: number } | undefined {
  const [, written, port] = AUTHORITY.exec(text) ?? [];
  if (written === undefined || written.length > 254) return undefined;
  let host: string;
  try {
    host = new URL(`http://${written}`).hostname.replace(/\.$/, '');
  } catch {
    return undefined;
  }
  if (host.startsWith('[')) host = host.slice(1, -1);
  else if (!NAME.test(host)) return undefined;
  if (port === undefined) return { host };
  return Number(port) >= 1 && Number(port) <= 65535 ? { host, port: Number(port) } : undefined;
}

export function formatAuthority(host: string, port?: number): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}${port === undefined ? '' : `:${port}`}`;
}

/** The `Host` header for a target. */
export function hostHeader({ scheme, host, port }: Target): string {
  return formatAuthority(host, port === DEFAULT_PORTS[scheme] ? undefined : port);
}

export function parsePattern(text: string): HostPattern | undefined {
  const parts = /^(?:(https?):\/\/)?(\*\.)?([^/]+)(\/[^\s?#]*)?$/i.exec(text);
  const [, scheme, wildcard = '', written = '', path] = parts ?? [];
  const authority = parseAuthority(written);
  if (!authority || (wildcard && (isIP(authority.host) || !authority.host.includes('.')))) {
    return undefined;
  }
  return {
    scheme: scheme?.toLowerCase() as HostPattern['scheme'],
    host: wildcard + authority.host,
    port: authority.port,
    path: path === '/' ? undefined : path,
  };
}

export function formatPattern({ scheme, host, port, path = '' }: HostPattern): string {
  return `${scheme ? `${scheme}://` : ''}${formatAuthority(host, port)}${path}`;
}

/** A wildcard stands for exactly one label, but for what `also` adds. */
export function matchesHost(pattern: HostPattern, host: string): boolean {
  if (pattern.also?.test(host)) return true;
  return pattern.host === host || pattern.host === `*${host.slice(host.indexOf('.'))}`;
}

export function matchesEndpoint(pattern: HostPattern, { host, port }: Endpoint): boolean {
  return (pattern.port ?? port) === port && matchesHost(pattern, host);
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (host.startsWith('127.') && isIP(host) === 4);
}

/** The names of the user's own loopback, which all lead to one server. */
export const isOwnMachine = (host: string): boolean =>
  ['localhost', '127.0.0.1', '::1', HOST_ALIAS].includes(host);

export const isSameServer = (a: Endpoint, b: Endpoint): boolean =>
  a.port === b.port && (a.host === b.host || (isOwnMachine(a.host) && isOwnMachine(b.host)));
