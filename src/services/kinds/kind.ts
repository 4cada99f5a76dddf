import type { Minting } from '../../../proxy/auth/tokens/types.js';
import type { Authorise } from '../../../proxy/auth/types.js';
import type { HostPattern } from '../../../proxy/types.js';

/** A flag of `service add` that fills one field of `auth`. */
export interface KindFlag {
  field: string;
  helpValue: string;
  summary: string;
  /** Makes the field of the flag's text, such as a list. */
  parse?: (text: string) => unknown;
}

export const commaList = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);

export interface Filling {
  /** The service's name. */
  name: string;
  pattern: HostPattern;
  vaultDir: string;
  /** Empty for a key that the vault lacks. The proxy then refuses before it asks the kind. */
  valueOf: (key: string) => string;
  placeholderOf: (key: string) => string;
  /** Text by which a key's placeholder is known, in any spelling. */
  spellingsOf: (key: string) => string[];
}

/** A kind of credential that is more than fixed headers. `Auth` is what its schema gives. */
export interface Kind<Auth> {
  flags: Record<string, KindFlag>;
  /** Fills in the fields for which `service add` has a default. */
  complete?(auth: Record<string, unknown>, name: string): void;
  /** What `service add` takes with no `--host`: one host, or a catalog entry's, less the deny rule that it `answers`. */
  usually?: { host: string; keep: string[] } | { catalog: string; answers: string };
  /** The keys that it uses, its main one first. Their values are scrubbed. */
  keys(auth: Auth): string[];
  /** Those of them that only name an account, and may come back in a response. */
  publicKeys?(auth: Auth): string[];
  /** How the user gives a key its value, if not by a plain `set`. */
  commandFor?(auth: Auth, name: string, key: string): string | undefined;
  /** For a kind whose main key holds a file: what that is, and whether a value is one. */
  keyFile?: { what: string; fits(value: string): boolean };
  /** A field that is wrong beside the others, and what is wrong with it. */
  fault?(auth: Auth, pattern: HostPattern): [field: string, what: string] | undefined;
  /** The hosts that the written pattern stands for. */
  pattern?(written: HostPattern): HostPattern;
  /** The command's variables, in place of one for each key. A service's `env` goes before it. */
  variables?(auth: Auth, placeholderOf: Filling['placeholderOf']): Record<string, string>;
  /** `authorise` imports its file of proxy/auth/ when it is first called, so that no start waits for it. */
  fill(
    auth: Auth,
    filling: Filling,
  ): { authorise: Authorise; alsoSecret?: string[]; signs?: boolean; minting?: Minting };
}
