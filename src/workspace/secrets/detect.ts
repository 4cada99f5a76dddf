import { decodeText } from '../../files/text.js';
import type { Finding, Masker } from '../../hooks.js';
import { inspect, type Inspected } from './inspect.js';
import { isTelling } from '../../vault/telling-paths.js';

/** Raise it when the search learns to find more. A mount's cache and a copy at rest are then searched anew. */
export const SEARCH_VERSION = 4;

/** All that looks like a secret in a file, which may be all of it. */
export function detect(
  masker: Masker,
  bytes: Buffer,
  path: string,
  reach = 0,
): Inspected | undefined {
  const found = inspect(masker, bytes, true, reach);
  const decoded = isTelling(path, bytes.length) && (found ?? decodeText(bytes));
  if (!decoded) return found;
  const findings = masker.withToldByPath(path, decoded.text, found?.findings ?? []);
  return findings.length > 0 ? { ...decoded, findings } : undefined;
}

export const valueAt = ({ text }: Inspected, { start, end }: Finding): string =>
  text.slice(start, end);

/** The values that the vault has no key for. */
export const unvaultedIn = (content: Inspected | undefined): string[] =>
  content?.findings.filter(({ keys }) => keys.length === 0).map((one) => valueAt(content, one)) ??
  [];

/** Leaves out the unvaulted secrets that need no mask. Gives nothing if none is left. */
export function except<T extends Inspected>(
  content: T | undefined,
  isShown: (value: string, finding: Finding) => boolean,
): T | undefined {
  const findings = content?.findings.filter(
    (one) => one.keys.length > 0 || !isShown(valueAt(content, one), one),
  );
  return content && findings?.length ? { ...content, findings } : undefined;
}
