import type { Masker } from '../../core.js';
import { type Finder, secretFinder } from './find.js';
import { redact } from './redact.js';
import { restoreHeld } from './restore.js';
import { restoreFromVault } from './text/spelling.js';
import { vaultedFinder } from './vaulted/find.js';

/** Each search is prepared when it is first needed. */
export function maskerOf(secrets: ReadonlyMap<string, string>): Masker {
  let findVaulted: ReturnType<typeof vaultedFinder> | undefined;
  let find: Finder | undefined;
  return {
    holdsKnown: (text) => (findVaulted ??= vaultedFinder(secrets))(text).length > 0,
    find: (text) => (find ??= secretFinder(secrets))(text),
    mask: (text, findings) => redact(text, findings, 'env'),
    restore: restoreHeld,
    valueOf: ({ name }, values) => restoreFromVault(name, values),
  };
}
