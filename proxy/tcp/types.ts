import type { Duplex } from 'node:stream';
import type { Broker } from '../broker.js';
import type { CertificateAuthority } from '../connection/ca.js';
import type { Activity, Endpoint, Upstream } from '../types.js';

/** A connection of the agent's that may go to its endpoint. */
export interface PlainConnection {
  broker: Broker;
  ca: CertificateAuthority;
  /** Nothing of it has been taken, and it is paused. */
  client: Duplex;
  /** Where it goes: for a forwarded port, the target. */
  endpoint: Endpoint;
  /** What the agent asked for: for a forwarded port, its own localhost. */
  dialled: Endpoint;
  /** Its line of the log, which is written when the client closes. */
  activity: Activity;
  /** Connects to the endpoint, under the address guard. The connection is closed with the client's. */
  dial: () => Promise<Upstream>;
}

/** Takes a connection over. What it throws is logged, and closes the connection. */
export type Carrier = (connection: PlainConnection) => Promise<void>;

/** Where a client that knows of no proxy meant to go, in the gate's words. */
export interface Dialled {
  port: number;
  /** It is `localhost` for a port that the gate hands over. */
  host?: string | undefined;
  /** The gate has refused it by itself, and only tells of it. */
  isRefused?: boolean;
}
