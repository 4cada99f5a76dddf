// The mode and the time that one of the agent's files gets on the host.
import type { Stats } from 'node:fs';
import type { Got } from '../../../../firewall/copy/requests.js';
import type { FileTraits } from '../../../../firewall/copy/writer.js';

interface Change {
  /** The agent has set or cleared the executable bit. */
  flipped: boolean;
  isSecret: boolean;
  isSameContent: boolean;
}

export const traitsFor = (got: Got, old: Stats | undefined, change: Change): FileTraits => ({
  mode: modeFor(got, old?.isFile() ? old : undefined, change),
  mtime: change.isSameContent && old ? old.mtimeMs : Math.min(Math.max(got.mtime, 0), Date.now()),
});

/** Of an existing file's mode, the agent changes the executable bit alone. */
function modeFor(
  { kind, mode }: Got,
  old: Stats | undefined,
  { flipped, isSecret }: Change,
): number {
  if (old && !flipped) return old.mode & 0o777;
  const base = old ? old.mode & 0o666 : (mode & (isSecret ? 0o600 : 0o644)) | 0o400;
  return kind === 'x' ? base | 0o100 | ((base & 0o044) >> 2) : base;
}
