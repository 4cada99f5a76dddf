// What the gate and the host agree on. The gate opens one of the link's channels for each connection.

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
  | { listening: true }
  | { ping: true };

/** What the gate tells the host. */
export type Report =
  | { ready: true }
  /** The ports on which the agent's own servers listen. */
  | { listening: number[] }
  /** The agent has lost the mount with this index. */
  | { unmounted: number }
  /** Why the connection that was ordered with this id could not be made. */
  | { failure: string; id: number }
  | { pong: true };

/** What a channel is: a connection to the proxy, one that was going elsewhere, or one that was ordered. */
export type Purpose = Record<string, never> | Dialled | { id: number };

export const MAX_CONNECTIONS = 2048;

/** How many of a connection's bytes may wait unread at each end. This is what bounds memory. */
export const WINDOWS = { host: 2 ** 18, gate: 2 ** 21 };
