// What a kind of credential sees of a request, when fixed headers are not enough for it.
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import type { Header, Service, Target } from '../types.js';
import type { Minting } from './tokens/types.js';

/** A request as the upstream will get it. A kind changes `url`, `headers` and the body in place. */
export interface Call {
  readonly service: Service;
  readonly target: Target;
  readonly method: string;
  url: string;
  /** With Host and the body's framing, and without those that held a placeholder of the service's. */
  headers: Header[];
  /** As the client sent them. */
  readonly sent: Header[];
  /** Not yet flowing. Whoever replaces it mends the framing in `headers`. An error in it ends the exchange. */
  body: Readable | undefined;
  /** A successful response with an ETag is a stored file, which is not decompressed to be scrubbed. */
  fetchesFile: boolean;
  /** Calls back once the client has its whole response, or has left. */
  whenOver(then: () => void): void;
  /** Tells a client that waits with `Expect` to send its body. Call it before reading `body`. */
  invite(): void;
  /** All of the body, or nothing if it is longer than `limit`. Either way it is still there to be sent. */
  read(limit: number): Promise<Buffer | undefined>;
  /** Names values that the policy does not know, to be scrubbed from this response and later ones. */
  hide(...values: string[]): void;
  /** What the run keeps under a name. It outlives a change of the policy. */
  remember<T>(name: string, make: () => T): T;
  /** A request of the proxy's own, to a URL that the user has named. It follows no redirect. */
  ask(url: URL, headers: Header[], body: string): Promise<Answer>;
  /** Work that the run waits for before it ends. */
  seeThrough<T>(work: Promise<T>): Promise<T>;
  /** Throws if the request is admitted only because it goes to a token endpoint. */
  requireAdmission(): void;
  /** Tells the user. */
  warn(line: string): void;
}

export interface Answer {
  status: number;
  type: string;
  body: string;
}

export interface Outcome {
  /** The proxy answers, and the upstream is not asked. */
  answer?: Answer;
  /** The request goes without the service's credential. This says why, for the log. */
  withheld?: string;
  /** What the log names, for a credential that is not in the vault. */
  keys?: string[];
  /** Sees each response's head. True sends the call once more, if it `mayRepeat`: its body was `read` whole or is none. */
  again?: (response: IncomingMessage, mayRepeat: boolean) => Promise<boolean>;
}

/** Turns a request into an authorised one, or throws a `Refusal`. */
export type Authorise = (call: Call) => Promise<Outcome | undefined>;

export interface AuthorisedService extends Service {
  /** Its `headers` are then none, and `headerKeys` are the keys that this uses. */
  authorise?: Authorise;
  /** It signs AWS's requests anew. */
  signs?: boolean;
  minting?: Minting | undefined;
  /** For each key, the command that gives it a value. */
  cures?: ReadonlyMap<string, string>;
}
