import {
  type Finding,
  type Masker,
  SHORTEST_INSIDE,
  fingerprinted,
  UNVAULTED,
} from '../../core.js';
import { findSuspects } from './detect/index.js';
import { isNoise } from './detect/value/randomness.js';
import { type Finder, secretFinder } from './find.js';
import { redact } from './redact.js';
import { restoreHeld } from './restore.js';
import { restoreFromVault } from './text/spelling.js';
import { withToldByPath } from './told.js';
import { binaryFinder } from './vaulted/binary.js';
import { vaultedFinder } from './vaulted/find.js';

/** No key starts so. */
const UNKEYED = ' ';

/**
 * Each search is prepared when it is first needed. Of the `unvaulted` values, a random one counts
 * wherever it stands, and one like `postgres` only where the detector sees a secret too.
 */
export function maskerOf(
  secrets: ReadonlyMap<string, string>,
  unvaulted: string[] = [],
  leads: ReadonlyMap<string, string> = new Map(),
): Masker {
  const long = unvaulted.filter((value) => value.length >= SHORTEST_INSIDE);
  const words = long.filter((value) => !isNoise(value) && value.length < 40);
  const random = long.filter((value) => !words.includes(value));
  const known = new Map([
    ...random.map((value, n) => [UNKEYED + String(n), value] as const),
    ...secrets,
  ]);
  let findKnown: ReturnType<typeof vaultedFinder> | undefined;
  let findBinary: ReturnType<typeof binaryFinder> | undefined;
  let find: Finder | undefined;
  const holdsWord = (text: string) =>
    words.some((word) => text.includes(word)) &&
    findSuspects(text).some(({ start, end }) => words.includes(text.slice(start, end)));
  const named = (text: string, finding: Finding): Finding => {
    const keys = finding.keys.filter((key) => !key.startsWith(UNKEYED));
    const lead = leads.get(finding.name);
    if (lead !== undefined && text.startsWith(lead, finding.start))
      return { ...finding, keys, lead };
    if (!finding.name.startsWith(UNKEYED)) return { ...finding, keys };
    return {
      ...finding,
      keys,
      name: fingerprinted(keys[0] ?? UNVAULTED, text.slice(finding.start, finding.end)),
    };
  };
  return {
    holdsKnown: (text) => (findKnown ??= vaultedFinder(known))(text).length > 0 || holdsWord(text),
    findInBinary: (bytes) => (findBinary ??= binaryFinder(known))(bytes),
    find: (text) => (find ??= secretFinder(known))(text).map((finding) => named(text, finding)),
    withToldByPath,
    mask: (text, findings) => redact(text, findings, 'env'),
    restore: restoreHeld,
    valueOf: ({ name }, values) =>
      name.includes(':sha256:') ? undefined : restoreFromVault(name, values),
  };
}
