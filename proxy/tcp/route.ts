import { isSameServer, matchesEndpoint } from '../hosts.js';
import type { DatabaseLogin, Endpoint, HostPattern, Policy } from '../types.js';
import { carryBytes } from './bytes.js';
import { carrierOf } from './login/carry.js';
import type { Carrier } from './types.js';

/** What becomes of a connection to one endpoint that is neither HTTP nor TLS. */
export interface Route {
  /** With `unread` it is carried at once, and so are HTTP and TLS. */
  admits: 'unread' | 'any' | 'ssh' | 'nothing';
  /** Whether HTTP is what this port is for, so that a silent client is waited for. */
  isWeb: boolean;
  /** Whether its host gets a credential, so that HTTP and TLS must not pass as something else. */
  isKeyed: boolean;
  /** Whether private addresses are out of bounds. */
  guarded: boolean;
  carrier: Carrier;
  /** A connection that began under other passwords would not have their echoes overwritten. */
  logins?: DatabaseLogin[];
}

export interface Way {
  endpoint: Endpoint;
  /** It came to a port of the sandbox's localhost that leads there. */
  isForwarded: boolean;
  sandboxed: boolean;
}

export function routeFor(policy: Policy, { endpoint, isForwarded, sandboxed }: Way): Route {
  const [login, ...others] =
    policy.logins?.filter((one) => isSameServer(one.endpoint, endpoint)) ?? [];
  if (login)
    return toDatabase([login, ...others.filter(({ protocol }) => protocol === login.protocol)]);

  const here = (pattern: HostPattern) => matchesEndpoint(pattern, endpoint);
  const byNumber = ({ port }: HostPattern) => port !== undefined;
  const keyed = [...policy.services, ...policy.bindings].map(({ pattern }) => pattern).filter(here);
  const allowed = policy.allowed.filter(here);
  const isOpen = policy.egress === 'open';
  const isWeb = endpoint.port === 80 || endpoint.port === 443 || keyed.some(byNumber);

  let admits: Route['admits'] = 'nothing';
  if (keyed.length === 0 && isForwarded) admits = 'unread';
  else if (keyed.length === 0 && isOpen) admits = 'any';
  // A web server would take a request after a stray byte, and so for any of its sites, unscrubbed.
  else if (allowed.some(byNumber)) admits = isWeb ? 'ssh' : 'any';
  else if (isOpen) admits = 'ssh';

  const guarded = sandboxed && !allowed.some(({ host }) => host === endpoint.host);
  return { admits, isWeb, isKeyed: keyed.length > 0, guarded, carrier: carryBytes };
}

function toDatabase(logins: [DatabaseLogin, ...DatabaseLogin[]]): Route {
  return {
    admits: 'unread',
    isWeb: false,
    isKeyed: true,
    guarded: false,
    carrier: carrierOf(logins),
    logins,
  };
}
