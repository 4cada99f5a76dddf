import type { SessionOptions, Settings } from 'node:http2';
import { LIMITS } from '../limits.js';

/** What HTTP/2 can make the proxy hold. docs/threat-model.md states these. */
export const HTTP2_LIMITS = {
  /** In a whole run. A stream holds an upstream as a connection of HTTP/1.1 does. */
  streams: LIMITS.connections,
  streamsPerConnection: 256,
  /** On one connection, at once and from then on. Both are below nghttp2's own. */
  resets: 500,
  resetsPerSecond: 30,
  headerTableBytes: 4096,
  headerFields: 1000,
  /** What a stream may send ahead of its reader. An upstream is far away, and needs more. */
  requestWindowBytes: 256 * 1024,
  responseWindowBytes: 2 * 1024 * 1024,
  connectionWindowBytes: 16 * 1024 * 1024,
  /** Past this much that is unsent, a connection takes no new stream. */
  connectionMegabytes: 256,
  /** So much of a body is kept, to be sent again if the upstream turns its stream away unread. */
  replayBytes: 1024 * 1024,
} as const;

/** The limits that hold towards clients and upstreams alike. */
export function sessionOptions(settings: Settings): SessionOptions {
  return {
    maxSessionMemory: HTTP2_LIMITS.connectionMegabytes,
    maxHeaderListPairs: HTTP2_LIMITS.headerFields,
    maxDeflateDynamicTableSize: HTTP2_LIMITS.headerTableBytes,
    // A credential is added to what was within the limit.
    maxSendHeaderBlockLength: 2 * LIMITS.headerBytes,
    settings: {
      headerTableSize: HTTP2_LIMITS.headerTableBytes,
      maxHeaderListSize: LIMITS.headerBytes,
      ...settings,
    },
  };
}
