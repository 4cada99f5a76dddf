/** What an agent can make the proxy hold. docs/threat-model.md states these. */
export const LIMITS = {
  connections: 2048,
  pipelinedRequests: 32,
  headerBytes: 64 * 1024,
  clientHelloBytes: 64 * 1024,
  certificates: 256,
  idleUpstreams: 256,
  idleMs: 30_000,
  /** A longer body that needs a substitution is streamed, and loses its Content-Length. */
  bufferedBodyBytes: 256 * 1024,
  /** For one client that is slow to read. Node's 16 KiB would make each write tiny, and costly. */
  unsentBytes: 256 * 1024,
  /** An AWS signature covers a hash, and goes first. A Lambda function's code is the largest such body. */
  hashedBodyBytes: 80 * 1024 * 1024,
  signedChunkBytes: 16 * 1024 * 1024,
  heldForSigningBytes: 256 * 1024 * 1024,
  contentCodings: 2,
  clientMessageBytes: 1024 * 1024,
  serverMessageBytes: 64 * 1024 * 1024,
  /** From connecting to the first request, and to connect to an upstream. */
  handshakeMs: 30_000,
  /** For a request of the proxy's own, such as one for a token. */
  ownRequestMs: 15_000,
} as const;
