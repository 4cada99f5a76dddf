import type { Refusal } from '../../refusal.js';
import type { DenyRule, HostPattern } from '../../types.js';
import type { Answer, Call } from '../types.js';

/** What an SDK is given for an access token. It names no key, so nothing ever restores it. */
export const ACCESS_PLACEHOLDER = '__agent-vault-access-token__';

export interface Token {
  value: string;
  lifetimeMs: number;
}

/** Where a service's tokens come from. */
export interface TokenSource {
  /** Services with the same identity share a token, and a new identity gets a new one. */
  identity: string;
  mint: (call: Call) => Promise<Token>;
}

/** A URL at which an SDK asks for a token, and the proxy answers. */
export interface TokenRoute {
  pattern: HostPattern;
  /** Gives nothing if the request is for another login than the service's. */
  answer: (call: Call, body: string) => Promise<Answer | Refusal | undefined>;
}

/** What the command gets for a private key, since its SDK must sign with something. */
export interface StandIn {
  /** The variables that would hold this get `text`. */
  placeholder: string;
  text: () => string;
  /** It is in a file too, which this variable names. */
  file: { name: string; variable: string };
}

/** What a service has beside its own requests, if its credential is a token that expires. */
export interface Minting {
  /** It stays the same when a refresh token is rotated. */
  identity: string;
  routes: TokenRoute[];
  /** What an SDK reads before it asks for a token. */
  discovery?: HostPattern | undefined;
  deny?: DenyRule[];
  standIn?: StandIn;
  variables?: Record<string, string>;
}

/** A refresh token in the vault, which every run of the user's shares. */
export interface KeptLogin {
  /** The command that gets a new one. */
  command: string;
  /** Runs while no other process uses it. `keep` stores the one that takes its place. */
  use<T>(
    renew: (current: string | undefined, keep: (next: string) => Promise<void>) => Promise<T>,
  ): Promise<T>;
}
