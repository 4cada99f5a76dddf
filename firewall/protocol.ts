// What the gate and the host agree on. The link is HTTP/2, with the gate as the client and one stream
// for each of the agent's connections.

/** The link goes over this socket if the gate can connect to it, and else over its stdin and stdout. */
export const LINK_SOCKET = '/link';

/** The sandbox's SSH_AUTH_SOCK. A connection to it comes over the link with this path for its host. */
export const SSH_SOCKET = '/run/agent-vault/ssh-agent';

/** Where the agent finds the gate's resolver and the proxy. */
export const RELAY_ADDRESS = '127.0.0.2';

/** The port in the agent's proxy variables. The rules turn connections to any name to it too. */
export const PROXY_PORT = 14322;

/** They turn those to a bare address to this one, which is closed unless such an address is admitted. */
export const ADDRESS_PORT = 14323;

/** The gate's user. No agent is likely to have it: the same user could send it signals. */
export const GATE_ID = 65_533;

/** All that the gate asks for, with their bits. */
export const GATE_CAPABILITIES = { SETGID: 6, SETUID: 7, NET_ADMIN: 12, NET_RAW: 13 };

/** Where a client that knows of no proxy meant to go. */
export interface Dialled {
  port: number;
  /** A name or an IPv4 address, as the agent wrote it. It is `localhost` for a port that is handed over. */
  host?: string | undefined;
  /** The gate has refused it by itself, and only tells of it. */
  isRefused?: boolean;
}

/** What the host asks of the gate. */
export type Order =
  /** Tell if the agent loses one of the mounts at these paths. */
  | { mounts: string[] }
  /** Connect to this port of the gate's own network. */
  | { dial: number; id: number }
  /** Take connections to bare addresses from now on. */
  | { addresses: true }
  | { listening: true };

export const PATHS = {
  /** Opened once the gate is ready. Each line of the answer is an `Order`, as JSON. */
  orders: '/orders',
  /** Its header `ports` lists those on which the agent's own servers listen. */
  listening: '/listening',
  /** With `/INDEX`: the agent has lost that one of those mounts. */
  unmounted: '/unmounted',
  /** A connection of the agent's: to the proxy, or with `/PORT`, to that port of the header `name`. */
  connection: '/connection',
  /** With `/PORT`: the gate has refused a connection to that port of the address in `name`. */
  refused: '/refused',
  /** With `/ID`: the connection that was ordered, or with the header `failure`, why there is none. */
  dialled: '/dialled',
  /**
   * With `/STREAM`: that connection is gone. The gate cannot reset the stream itself, since an
   * HTTP/2 server takes a thousand quick resets for an attack and ends the session.
   */
  gone: '/gone',
} as const;

export const MAX_CONNECTIONS = 2048;

/** The settings of a side that lets `window` bytes of each stream wait unread. */
export function sessionOptions(window: number) {
  return {
    // In MB. The windows are what bounds memory.
    maxSessionMemory: 4096,
    peerMaxConcurrentStreams: 2 * MAX_CONNECTIONS,
    settings: {
      initialWindowSize: window,
      maxFrameSize: 2 ** 18,
      maxConcurrentStreams: 2 * MAX_CONNECTIONS,
      enablePush: false,
    },
  };
}

export const SESSION_WINDOW = 2 ** 24;
