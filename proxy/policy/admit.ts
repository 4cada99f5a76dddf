import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { DEFAULT_PORTS, hostHeader, parseAuthority } from '../hosts.js';
import { Refusal } from '../refusal.js';
import type { Endpoint, Target } from '../types.js';

/** What is known of a connection before its requests are read. */
export type Origin =
  /** The client knows that it is talking to a proxy. */
  | { kind: 'proxy' }
  /** It came through CONNECT, or named its host in the TLS handshake. */
  | { kind: 'tunnel'; target: Target }
  /** It is plain HTTP that the gate caught on this port. */
  | { kind: 'direct'; port: number };

export interface Admitted {
  target: Target;
  /** The path and query, byte for byte. */
  url: string;
}

/** Finds where a request goes. A tunnel's own target always wins over what a request claims. */
export function admit(request: IncomingMessage, origin: Origin): Admitted {
  const written = request.url ?? '';
  const [, scheme, authority, rest = ''] = /^(https?):\/\/([^/?#]*)(.*)$/i.exec(written) ?? [];
  const named = scheme ? targetOf(scheme.toLowerCase() as Target['scheme'], authority) : undefined;
  const url = named ? rest.replace(/^(?!\/)/, '/') : written;
  if (!url.startsWith('/') && url !== '*') throw malformed('The request names no path.');
  if (origin.kind === 'proxy') {
    if (!named) throw malformed('This is a proxy: send CONNECT or an absolute URL.');
    return { target: named, url };
  }
  const hosts = request.headersDistinct.host ?? [];
  const target =
    origin.kind === 'tunnel' ? origin.target : { ...targetOf('http', hosts[0]), port: origin.port };
  const usual = hostHeader(target);
  const claims = hosts.map((host) => (host === usual ? target : targetOf(target.scheme, host)));
  const differs = (claim: Target | undefined) =>
    claim &&
    (claim.scheme !== target.scheme || claim.host !== target.host || claim.port !== target.port);
  if (claims.some(differs) || differs(named)) {
    const message = `This connection goes to ${usual}, but the request names another host.`;
    throw new Refusal('host_mismatch', message, target);
  }
  return { target, url };
}

export function admitConnect(request: IncomingMessage): Endpoint {
  return targetOf('https', request.url);
}

export function checkToken(request: IncomingMessage, token: string | undefined): void {
  if (token === undefined) return;
  const encoded = /^basic +(.*)$/i.exec(request.headers['proxy-authorization'] ?? '')?.[1] ?? '';
  const password = Buffer.from(encoded, 'base64')
    .toString()
    .replace(/^[^:]*:/, '');
  const digest = (text: string) => createHash('sha256').update(text).digest();
  if (timingSafeEqual(digest(password), digest(token))) return;
  throw new Refusal('token_required', 'Use the whole URL in HTTPS_PROXY, with its password.');
}

function targetOf(scheme: Target['scheme'], authority = ''): Target {
  const parsed = parseAuthority(authority);
  if (!parsed) throw malformed('The request names no valid host.');
  return { scheme, host: parsed.host, port: parsed.port ?? DEFAULT_PORTS[scheme] };
}

function malformed(message: string): Refusal {
  return new Refusal('bad_request', message);
}
