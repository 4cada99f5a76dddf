import type { Duplex } from 'node:stream';

/** Where a request really goes. The host is canonical: see `parseAuthority`. */
export interface Target {
  scheme: 'http' | 'https';
  host: string;
  port: number;
}

export type Endpoint = Pick<Target, 'host' | 'port'>;

/** A port of the sandbox's localhost, and where it leads. The user's own machine is `localhost`. */
export interface Forward {
  port: number;
  target: Endpoint;
}

/** A connection that has left the proxy. */
export interface Upstream {
  socket: Duplex;
  /** Its bytes stay on this machine: it goes to loopback, or to a container on a local engine. */
  isLocal: boolean;
}

/** `[http://]HOST[:PORT][/PATH]`. A part that is left out matches anything. */
export interface HostPattern {
  scheme?: Target['scheme'] | undefined;
  /** A canonical host, or `*.` and one. */
  host: string;
  /** More hosts that a wildcard stands for, where a provider's own have several labels. */
  also?: RegExp;
  port?: number | undefined;
  path?: string | undefined;
}

export type Header = [name: string, value: string];

export type Place = 'path' | 'query' | 'header' | 'body' | 'websocket' | `form:${string}`;

export interface Swap {
  key: string;
  placeholder: string;
  /** Its spellings for clients that check a key's shape. */
  shaped?: string[] | undefined;
  value: string;
}

/** In the path, `*` stands for anything, and `{name}` or `:name` for one segment. */
export interface DenyRule {
  methods: string[] | undefined;
  path: string;
}

/** A secret that replaces its placeholder in the credential headers sent to one host. */
export interface Binding extends Swap {
  pattern: HostPattern;
  /** The requests that are refused if they carry it. */
  deny?: DenyRule[] | undefined;
  /** It names an account, and may come back in a response. */
  public?: boolean | undefined;
}

/** At most `count` requests in any stretch of one period. */
export interface Rate {
  /** As the user wrote it. */
  text: string;
  count: number;
  periodMs: number;
}

export interface Limits {
  rate?: Rate | undefined;
  /** Requests in a run. */
  budget?: number | undefined;
}

/** A host pattern and how to authenticate to it, with the values filled in. */
export interface Service {
  name: string;
  pattern: HostPattern;
  methods?: string[] | undefined;
  /** These replace the client's headers of the same names. */
  headers: Header[];
  /** The keys whose values are in `headers`. */
  headerKeys: string[];
  /** Text by which those keys' placeholders are known, in any spelling. */
  placeholders?: string[];
  /** The paths on which a token of the client's own stays. */
  keep?: string[];
  /** These hold for the whole host, whatever else admits the request. */
  deny?: DenyRule[];
  substitutions: (Swap & { in: Place[] })[];
  /** What must not come back in a response. */
  secrets: string[];
  /** Keys that have no value. While there is one, the service's requests are refused. */
  missing: string[];
  /** Set on each of the user's own services, whose requests are counted even before it has one. */
  limits?: Limits;
  /** It has no credential, and is there for an SDK that asks for a token. Other requests ignore it. */
  isTokenRoute?: boolean;
  /** Set on a package registry, which is only read. It tells the paths that are not for packages. */
  registry?: { excludes: (path: string) => boolean };
}

/** As Postgres's `sslmode` has them. */
export type TlsMode = 'disable' | 'prefer' | 'require' | 'verify-ca' | 'verify-full';

/** A password with which the proxy logs in to one server, for a client that gives its placeholder. */
export interface DatabaseLogin {
  protocol: 'postgres' | 'redis' | 'mysql';
  endpoint: Endpoint;
  /** The server's name in the client's URL. */
  knownAs: string;
  /** With none, it is any. */
  user: string | undefined;
  key: string;
  /** The key of the secret that has the password, which may be a whole URL. */
  source?: string;
  placeholders: string[];
  password: string;
  /** It could be in a query's results by chance. */
  ordinary: boolean;
  tls: TlsMode;
  /** The PEM certificates that its URL names, in place of the usual ones. */
  ca: string | undefined;
  /** Its URL tells the client to refuse any other kind of login. */
  insistsOnScram: boolean;
}

/** Gets the values that the user keeps elsewhere. A new value makes a new policy. */
export interface Fetcher {
  /** Whether the key's value has yet to be fetched, or is too old. */
  isDue: (key: string) => boolean;
  fetch: (key: string) => Promise<void>;
  /** Earlier values, which may still be valid. */
  retired: string[];
}

/** Never changed in place: a new object means new rules. */
export interface Policy {
  services: Service[];
  bindings: Binding[];
  logins?: DatabaseLogin[];
  /** Where the disabled services are. They admit nothing, and only explain a refusal or a line of the log. */
  disabled?: { pattern: HostPattern; name: string }[];
  fetcher?: Fetcher | undefined;
  allowed: HostPattern[];
  egress: 'strict' | 'open';
  /** What `GET http://agent-vault.internal/` answers. */
  summary: unknown;
}

/** One request or tunnel, for the log. */
export interface Activity {
  time: string;
  method: string;
  host: string;
  port: number;
  /** As the client sent it, without the query. A tunnel has none. */
  path: string | null;
  service: string | null;
  keys: string[];
  decision: 'injected' | 'answered' | 'forwarded' | 'tunnelled' | 'denied' | 'failed';
  /** Why it was denied, failed, or went without a credential. */
  reason: string | null;
  status: number | null;
  bytesSent: number;
  bytesReceived: number;
  durationMs: number;
  /** What would bind a placeholder that the request carried in vain, or admit a plain connection. */
  command?: string;
}

/** What an agent is told when the proxy answers in the upstream's place. */
export interface Problem {
  reason: string;
  message: string;
  target?: Endpoint | undefined;
  key?: string | undefined;
  /** What mends it, if whoever refused knows. */
  command?: string | undefined;
  /** The placeholders that the request carried, and that were not swapped. */
  carried?: Carried[] | undefined;
  /** No server takes such a request without a credential, so allowing its host is not enough. */
  needsLogin?: boolean;
}

export interface Carried {
  placeholder: string;
  in: 'header' | 'url';
}

/** A company proxy that outgoing connections must pass through. */
export interface CompanyProxies {
  http?: URL | undefined;
  https?: URL | undefined;
  noProxy: string;
}

export interface ProxyOptions {
  /** Asked at every request. If it throws, the request is refused. */
  policy: () => Policy;
  /** The client is in a sandbox, so private addresses and the host's own are guarded. */
  sandboxed: boolean;
  /** The PEM certificates that upstreams are verified against. */
  roots: string[];
  company: CompanyProxies;
  /** Their targets are dialled directly, whatever `company` says. The policy must allow them too. */
  forwards?: Forward[] | undefined;
  /** Asked for a forward's target that has a name. Gives nothing if that is no container's. */
  dialContainer?: ((target: Endpoint) => Promise<Upstream | undefined>) | undefined;
  /** Gives nothing, at once or in the end, unless the endpoint stands for a server in the sandbox itself. */
  dialInside?: ((target: Endpoint) => Promise<Duplex | undefined> | undefined) | undefined;
  /** The password that a client must give. None is needed where only one client can connect. */
  token?: string | undefined;
  record: (activity: Activity) => void;
  /** Tells the user of a fault that clients would hide. */
  warn: (line: string) => void;
  /** The command with which the user could mend a problem. */
  remedy: (problem: Problem) => string | undefined;
  /** The command that would bind one of a request's placeholders to its host. */
  binder?: (problem: Problem) => string | undefined;
  /** Gives a promise if the user is being asked about a refusal. The request is judged again after it. */
  appeal?: (problem: Problem) => Promise<void> | undefined;
}
