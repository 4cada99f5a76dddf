import { type DecodedText, decodeText, encodeText } from '../../files/text.js';
import type { Finding, Masker } from '../../hooks.js';

export interface Inspected extends DecodedText {
  findings: Finding[];
}

/** A search takes many times its text's size in memory, so a long text is searched in parts. */
const PART = 2 ** 20;
/** Enough for the detector to see a secret's name, and all of a private key. */
const LEAST_REACH = 2 ** 15;

/**
 * Gives a file's secrets if it is one to mask. `usual` says that its name is a usual one, and `reach`
 * how long a spelling of a known value may be.
 */
export function inspect(
  masker: Masker,
  bytes: Buffer,
  usual: boolean,
  reach = 0,
): Inspected | undefined {
  const decoded = decodeText(bytes);
  if (!decoded) return undefined;
  const margin = Math.max(reach, LEAST_REACH);
  const findings: Finding[] = [];
  for (let from = 0; from < decoded.text.length; from += PART) {
    const offset = Math.max(from - margin, 0);
    const part = decoded.text.slice(offset, from + PART + margin);
    for (const found of usual || masker.holdsKnown(part) ? masker.find(part) : []) {
      const [start, end] = [found.start + offset, found.end + offset];
      const last = findings.at(-1);
      if (end <= Math.max(from, last?.end ?? 0) || start >= from + PART) continue;
      findings.push({ ...found, start: Math.max(start, last?.end ?? 0), end });
    }
  }
  return findings.length > 0 ? { ...decoded, findings } : undefined;
}

/** The file as the agent is shown it. */
export function maskOf(masker: Masker, content: Inspected): Buffer {
  return encodeText(masker.mask(content.text, content.findings), content);
}
