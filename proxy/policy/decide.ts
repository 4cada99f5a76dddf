import {
  formatAuthority,
  HOST_ALIAS,
  isLoopback,
  isSameServer,
  matchesEndpoint,
  matchesHost,
} from '../hosts.js';
import { matchesPath } from './paths.js';
import { Refusal } from '../refusal.js';
import { Scrubber } from '../scrub/scrubber.js';
import type {
  Binding,
  DenyRule,
  Endpoint,
  HostPattern,
  Policy,
  Service,
  Target,
} from '../types.js';

/** What one request may have. */
export interface Grant {
  service: Service | undefined;
  bindings: Binding[];
  /** Those of every service on the host, whether or not it serves this request. */
  deny: DenyRule[];
  placeholders: string[];
  /** For the log: why the request has neither, on a host that has one. */
  withheld: string | null;
  /** Set on a host that gets a credential, whether or not this request does. */
  scrubber: Scrubber | undefined;
  /** Whether private addresses are out of bounds. */
  guarded: boolean;
}

/** How a connection that is not ours to read may pass. */
export interface Passage {
  guarded: boolean;
  /** Whether it may speak something other than TLS with a server name. */
  anyProtocol: boolean;
}

interface HostRules {
  /** The best match first. */
  services: Service[];
  bindings: Binding[];
  allowed: HostPattern[];
  scrubber: Scrubber | undefined;
}

const REMEMBERED_HOSTS = 256;

/** Decides by one version of the policy. */
export class Rules {
  readonly #byHost = new Map<string, HostRules>();

  constructor(
    readonly policy: Policy,
    private readonly sandboxed: boolean,
  ) {}

  decide(target: Target, method: string, path: string, withTokenRoutes = true): Grant {
    const rules = this.#at(target.host);
    const here = (pattern: HostPattern) => matchesEndpoint(pattern, target);
    const counts = ({ isTokenRoute, pattern, methods }: Service) =>
      !isTokenRoute ||
      (withTokenRoutes && methods?.includes(method) && matchesPath(pattern.path, path));
    const onHost = rules.services.filter((one) => here(one.pattern) && counts(one));
    const onPath = onHost.filter(({ pattern }) => matchesPath(pattern.path, path));
    const services = onPath
      .filter(({ methods }) => methods?.includes(method) ?? true)
      .filter(({ registry }) => !registry?.excludes(path));
    const bindings = rules.bindings.filter(({ pattern }) => here(pattern));
    const admitting = [...services, ...bindings]
      .map(({ pattern }) => pattern)
      .concat(rules.allowed.filter(here));
    if (admitting.length === 0 && this.policy.egress !== 'open') {
      const refusal = refuse(target, method, onHost[0], onPath[0]);
      // A client that reads the proxy variables comes here for any port, once the policy names that host.
      if (this.sandboxed && isLoopback(target.host) && refusal.reason === 'host_not_allowed')
        refusal.message +=
          " That would be a server on the user's machine, since none in the sandbox listens there.";
      const name = this.#disabledAt(target, path);
      if (name === undefined || onPath.length > 0) throw refusal;
      const message = `The service "${name}" covers this request, and is disabled.`;
      throw new Refusal(refusal.reason, message, target).mendedBy(
        `agent-vault service enable ${name}`,
      );
    }
    const safe = ({ pattern }: Service | Binding) => this.#mayCarryCredential(pattern, target);
    const [usable, safeBindings] = [services.filter(safe), bindings.filter(safe)];
    // A registry that has no login must not keep the user's own service from giving one.
    const yields = usable[0]?.registry && usable[0].headers.length === 0;
    const service = (yields && usable.find(({ registry }) => !registry)) || usable[0];
    const matched = services.length + bindings.length > 0;
    const why = matched ? 'plain_http' : onPath.length > 0 ? 'method' : onHost.length > 0 && 'path';
    const withheld =
      (!matched && this.whyDisabled(target, path)) || (why ? `withheld_${why}` : null);
    return {
      service,
      bindings: safeBindings,
      deny: onHost.flatMap(({ deny = [] }) => deny),
      placeholders: onHost.flatMap(({ placeholders = [] }) => placeholders),
      withheld: !service && safeBindings.length === 0 ? withheld : null,
      scrubber: rules.scrubber,
      guarded: this.#guarded(admitting, target),
    };
  }

  /** The log's reason where a disabled service would have served. A tunnel shows no path. */
  whyDisabled(endpoint: Endpoint, path?: string): string | null {
    return this.#disabledAt(endpoint, path) === undefined ? null : 'withheld_disabled';
  }

  /** Gives nothing if the connection must be decrypted, to get a credential or a refusal. */
  passage(endpoint: Endpoint): Passage | undefined {
    const rules = this.#at(endpoint.host);
    const here = (pattern: HostPattern) => matchesEndpoint(pattern, endpoint);
    if ([...rules.services, ...rules.bindings].some(({ pattern }) => here(pattern)))
      return undefined;
    if (this.policy.logins?.some((one) => isSameServer(one.endpoint, endpoint))) return undefined;
    const allowed = rules.allowed.filter(here);
    const open = this.policy.egress === 'open';
    if (allowed.length === 0 && !open) return undefined;
    return {
      guarded: this.#guarded(allowed, endpoint),
      // On a web port, one address often serves many sites, and only the name tells them apart.
      anyProtocol: open || allowed.some(({ port = 443 }) => port !== 80 && port !== 443),
    };
  }

  #disabledAt(endpoint: Endpoint, path?: string): string | undefined {
    return this.policy.disabled?.find(
      ({ pattern }) =>
        matchesEndpoint(pattern, endpoint) &&
        (path === undefined || matchesPath(pattern.path, path)),
    )?.name;
  }

  #guarded(admitting: HostPattern[], { host }: Endpoint): boolean {
    return this.sandboxed && !admitting.some((pattern) => pattern.host === host);
  }

  #mayCarryCredential(pattern: HostPattern, { scheme, host }: Target): boolean {
    if (scheme === 'https') return true;
    if (pattern.scheme) return pattern.scheme === 'http';
    return isLoopback(host) || (this.sandboxed && host === HOST_ALIAS);
  }

  #at(host: string): HostRules {
    let rules = this.#byHost.get(host);
    if (rules) return rules;
    const here = ({ pattern }: Service | Binding) => matchesHost(pattern, host);
    const services = this.policy.services.filter(here).sort(bestFirst);
    const bindings = this.policy.bindings.filter(here);
    const bound = bindings.flatMap((binding) => (binding.public ? [] : binding.value));
    const secrets = [...services.flatMap((s) => s.secrets), ...bound];
    if (secrets.length > 0) secrets.push(...(this.policy.fetcher?.retired ?? []));
    rules = {
      services,
      bindings,
      allowed: this.policy.allowed.filter((pattern) => matchesHost(pattern, host)),
      scrubber: secrets.length > 0 ? new Scrubber(secrets) : undefined,
    };
    if (this.#byHost.size >= REMEMBERED_HOSTS) this.#byHost.clear();
    this.#byHost.set(host, rules);
    return rules;
  }
}

/** The sort is stable, so the file's order breaks a tie. */
function bestFirst({ pattern: a }: Service, { pattern: b }: Service): number {
  const exact = ({ host }: HostPattern) => Number(!host.startsWith('*'));
  const hasPort = ({ port }: HostPattern) => Number(port !== undefined);
  const literal = ({ path = '' }: HostPattern) => path.split('*')[0]?.length ?? 0;
  return exact(b) - exact(a) || hasPort(b) - hasPort(a) || literal(b) - literal(a);
}

function refuse(target: Target, method: string, onHost?: Service, onPath?: Service): Refusal {
  if ((onPath ?? (['GET', 'HEAD'].includes(method) ? undefined : onHost))?.registry) {
    const message = `${target.host} is a package registry, which this run may only read. Publishing, and all that concerns tags, owners, accounts or tokens, is for the user to do outside.`;
    return new Refusal('registry_is_read_only', message, target);
  }
  if (onPath) {
    const methods = onPath.methods?.join(', ') ?? '';
    const message = `The service "${onPath.name}" allows ${methods}, not ${method}.`;
    return new Refusal('method_not_allowed', message, target);
  }
  if (onHost) {
    const covered = onHost.pattern.path ?? '';
    const message = `No service covers this path on ${target.host}. "${onHost.name}" covers ${covered}${covered.includes('*') ? '' : ' alone, since it has no *'}.`;
    return new Refusal('path_not_allowed', message, target);
  }
  const message = `${formatAuthority(target.host, target.port)} is not a service or an allowed host of this run.`;
  return new Refusal('host_not_allowed', message, target);
}
