import { decodeText } from '../../files/text.js';
import type { Finding, Masker } from '../../hooks.js';
import { ANY_PLACEHOLDER, fingerprinted, UNVAULTED } from '../../vault/placeholders.js';
import { inspect, type Inspected } from '../inspect.js';
import { namesPassword } from './places.js';

const LONGEST_PASSWORD = 4096;
const ONE_LINE = /^(\s*)(\S[^\r\n]{2,}\S)\s*$/;
/** The detector can tell the secret in these from the rest. */
const HAS_PARTS = /^(?:export )?[\w.-]+ ?[=:] ?[^=]|^[{[<]|:\/\//;
const HOLDS_NONE = /^(?:# |\/\/ |\{".*\}$|(?:export )?[A-Z]+(?:_[A-Z\d]+)+=|\$\{\w+\}$)/;

/** All that looks like a secret in a file, which may be all of it. */
export function detect(
  masker: Masker,
  bytes: Buffer,
  path: string,
  reach = 0,
): Inspected | undefined {
  const found = inspect(masker, bytes, true, reach);
  if (bytes.length > LONGEST_PASSWORD || !namesPassword(path)) return found;
  const decoded = decodeText(bytes);
  const [, before, line] = ONE_LINE.exec(decoded?.text ?? '') ?? [];
  if (!decoded || before === undefined || !line || ANY_PLACEHOLDER.test(line)) return found;
  const isWhole = found?.findings.some(({ start, end }) => end - start >= line.length);
  if (isWhole || (found ? HAS_PARTS : HOLDS_NONE).test(line)) return found;
  const [start, name] = [before.length, fingerprinted(UNVAULTED, line)];
  return { ...decoded, findings: [{ start, end: start + line.length, name, keys: [] }] };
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
