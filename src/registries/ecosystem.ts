import type { Address } from './address.js';
import type { Login } from './logins.js';
import type { Settings } from './settings.js';

/** Where files go in the sandbox, if their tool has no place of its own for them. */
export const OWN_FOLDER = '/etc/agent-vault';

/** What may be read on one host, and with which login. */
export interface Source {
  address: Address;
  /** Globs of the paths that take GET and HEAD. */
  reads: string[];
  /** The paths whose POST only asks a question. */
  asks?: string[];
  login?: Login | undefined;
}

/** What one ecosystem needs in order to work inside. */
export interface Findings {
  sources: Source[];
  env: Record<string, string>;
  /** The content of each, by its path. */
  files: Record<string, string>;
}

export interface Tools {
  settings: Settings;
  vaultDir: string;
  /** What a client is given where it would not go on without a token. */
  placeholder: (address: Address, login: Login) => string;
}

export type Ecosystem = (tools: Tools) => Findings | Promise<Findings>;

/** All that lies under an address, with the login in its URL. */
export function under(address: Address): Source {
  return { address, reads: [`${address.path}*`], login: address.login };
}
