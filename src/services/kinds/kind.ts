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
  /** Empty for a key that the vault lacks. The proxy then refuses before it asks the kind. */
  valueOf: (key: string) => string;
  placeholderOf: (key: string) => string;
}

/** A kind of credential that is more than fixed headers. `Auth` is what its schema gives. */
export interface Kind<Auth> {
  flags: Record<string, KindFlag>;
  /** The keys that it uses, its main one first. Their values are scrubbed. */
  keys(auth: Auth): string[];
  /** A field that is wrong beside the others, and what is wrong with it. */
  fault?(auth: Auth): [field: string, what: string] | undefined;
  /** The hosts that the written pattern stands for. */
  pattern?(written: HostPattern): HostPattern;
  /** The command's variables, in place of one for each key. A service's `env` goes before it. */
  variables?(auth: Auth, placeholderOf: Filling['placeholderOf']): Record<string, string>;
  /** `authorise` imports its file of proxy/auth/ when it is first called, so that no start waits for it. */
  fill(
    auth: Auth,
    filling: Filling,
  ): { authorise: Authorise; alsoSecret?: string[]; signs?: boolean };
}
