import { type DecodedText, decodeText, encodeText } from '../files/text.js';
import type { Finding, Masker } from '../hooks.js';

export interface Inspected extends DecodedText {
  findings: Finding[];
}

/** Gives a file's secrets if it is one to mask. `usual` says that its name is a usual one. */
export function inspect(masker: Masker, bytes: Buffer, usual: boolean): Inspected | undefined {
  const decoded = decodeText(bytes);
  if (!decoded || !(usual || masker.holdsKnown(decoded.text))) return undefined;
  const findings = masker.find(decoded.text);
  return findings.length > 0 ? { ...decoded, findings } : undefined;
}

/** The file as the agent is shown it. */
export function maskOf(masker: Masker, content: Inspected): Buffer {
  return encodeText(masker.mask(content.text, content.findings), content);
}
