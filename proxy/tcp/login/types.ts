import type { Duplex, Transform } from 'node:stream';
import type { SecureContext } from 'node:tls';
import type { Refusal } from '../../refusal.js';
import type { DatabaseLogin, Endpoint, Upstream } from '../../types.js';

/** One connection to an endpoint that has passwords bound to it. */
export interface Call {
  client: Duplex;
  endpoint: Endpoint;
  /** All that are bound to the endpoint. They share a protocol. */
  logins: [DatabaseLogin, ...DatabaseLogin[]];
  dial: () => Promise<Upstream>;
  /** The run's certificate for a name. */
  contextFor: (host: string) => SecureContext;
  /** What a server's certificate is checked against, unless a login names its own CA. */
  roots: string[];
  /** Hears of each password that is used. */
  used: (login: DatabaseLogin) => void;
  /** Hears of each refusal, which the client is told in its own protocol. */
  refused: (refusal: LoginRefusal | Refusal) => void;
}

/** What is left once the login is made: two streams, and what their bytes pass through. */
export interface Session {
  client: Duplex;
  upstream: Duplex;
  sent?: Transform;
  received: Transform;
}

/** Gives nothing if the connection is over, and its client has been told all there is. */
export type Protocol = (call: Call) => Promise<Session | undefined>;

type Reason =
  'placeholder_unbound' | 'login_unprotected' | 'login_unsupported' | 'upstream_certificate';

/** A login that the proxy ends itself. The agent reads the message. */
export class LoginRefusal extends Error {
  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super(message);
  }
}
