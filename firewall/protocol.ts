// What the gate and the host agree on. The link is HTTP/2, with the gate as the client and one stream
// for each of the agent's connections.

/** The link goes over this socket if the gate can connect to it, and else over its stdin and stdout. */
export const LINK_SOCKET = '/link';

/** Where the gate's resolver and relay listen. Every name resolves to it. */
export const RELAY_ADDRESS = '127.0.0.2';

/** The port in the agent's proxy variables. */
export const PROXY_PORT = 14322;

export const PATHS = {
  /**
   * Opened once the gate is ready. Each line of the answer is JSON: a list of ports to listen on,
   * `{ mounts }`, the paths at which the agent must keep its mounts, or `{}`, which asks for `listening`.
   */
  ports: '/ports',
  /** Its header `ports` lists those on which the agent's own servers listen. */
  listening: '/listening',
  /** With `/INDEX`: the agent has lost that one of those mounts. */
  unmounted: '/unmounted',
  /** With `/PORT`: a connection that the agent made to that port. */
  connection: '/connection',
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
