import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { isLoopback, parseAuthority } from '../hosts.js';
import type { Header, CompanyProxies, Endpoint, Target } from '../types.js';

/** The company proxy that a connection to the target must pass through, if any. */
export function companyProxyFor(target: Target, company: CompanyProxies): URL | undefined {
  const url = company[target.scheme];
  if (!url || isLoopback(target.host)) return undefined;
  return isExempt(company.noProxy, target) ? undefined : url;
}

export function isExempt(noProxy: string, endpoint: Endpoint): boolean {
  return noProxy.split(/[\s,]+/).some((entry) => exempts(entry, endpoint));
}

export function companyCredentials({ username, password }: URL): Header[] {
  if (!username && !password) return [];
  const bytes = `${username}:${password}`.replace(/%([0-9a-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return [['Proxy-Authorization', `Basic ${Buffer.from(bytes, 'latin1').toString('base64')}`]];
}

/** An entry of NO_PROXY: `*`, a domain with its subdomains, an address or a range, and a port. */
function exempts(entry: string, { host, port }: Endpoint): boolean {
  if (entry === '*') return true;
  if (entry.includes('/')) {
    if (!isIP(host) || !ipaddr.isValidCIDR(entry)) return false;
    const [address, range] = [ipaddr.parse(host), ipaddr.parseCIDR(entry)];
    return address.kind() === range[0].kind() && address.match(range);
  }
  const named = parseAuthority(isIP(entry) === 6 ? `[${entry}]` : entry.replace(/^\*?\./, ''));
  if (!named || (named.port ?? port) !== port) return false;
  return host === named.host || host.endsWith(`.${named.host}`);
}
