import type { Endpoint } from '../types.js';
import type { KnownHost } from './known-hosts.js';

/** A host to which the sandbox may sign in. */
export interface Login extends Endpoint {
  /** With none, any. */
  user: string | undefined;
  known: KnownHost;
  /** The socket of the user's ssh-agent for this host. */
  agent: string;
  /** With none, any of that ssh-agent's. */
  keys: Buffer[] | undefined;
}

/** All that the user's keys may sign. */
export interface SshPolicy {
  logins: Login[];
  /** The one key that may make git's signatures, and its ssh-agent. */
  signer: { key: Buffer; agent: string } | undefined;
}

export type Refusal =
  | 'ssh_add_key'
  | 'ssh_remove_key'
  | 'ssh_lock'
  | 'ssh_other_request'
  | 'ssh_malformed'
  | 'ssh_bad_binding'
  | 'ssh_not_bound'
  | 'ssh_forwarded'
  | 'ssh_host_not_named'
  | 'ssh_user_not_named'
  | 'ssh_other_key'
  | 'ssh_git_signing_off'
  | 'ssh_other_signing';

/** A signature that was given, or a request that was refused or failed. */
export interface SshEvent {
  decision: 'signed' | 'denied' | 'failed';
  reason?: Refusal | 'ssh_agent_unreachable' | 'ssh_agent_declined' | 'ssh_agent_empty';
  /** The host, if it is a named one. */
  login?: Login | undefined;
  /** As the client wrote it. */
  user?: string | undefined;
  /** The user's key. */
  key?: Buffer | undefined;
  isForGit?: boolean;
}
