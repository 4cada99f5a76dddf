import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync, type Stats, statSync } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { followLinks } from './paths.js';

const DRAFT = /^\.agent-vault-[0-9a-f]{16}\.tmp$/;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The files being written. They may hold secrets, so a signal must not leave them behind. */
const drafts = new Set<string>();

/**
 * Replaces a file whole or not at all, and syncs it. A link is followed, and an existing file keeps
 * its owner, and its mode unless one is given.
 *
 * write-file-atomic won't do: it ignores a short write, so on a full disk it puts half a file in
 * place and reports success.
 */
export async function writeAtomic(
  path: string,
  data: string | Buffer,
  mode?: number,
): Promise<void> {
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    // The rename would replace a device or a pipe, not write to it.
    if (old && !old.isFile()) throw new Error('it is not a regular file');
    if (path.endsWith('/')) throw new Error('it names a folder');
    const target = followLinks(path);
    await withDraft(dirname(target), async (draft) => {
      await fill(draft, data, mode ?? (old && old.mode & 0o7777), old);
      await rename(draft, target);
    });
    await syncFolder(dirname(target));
  } catch (error) {
    throw new Failure(
      'WRITE_FAILED',
      `Cannot write ${path}: ${reasonOf(error)}`,
      'Check that its folder exists, that you may write there, and that the disk has room.',
    );
  }
}

/** Removes what killed writers left in a folder. Nobody else may be writing there. */
export function removeDrafts(folder: string): void {
  for (const name of readdirSync(folder)) {
    if (DRAFT.test(name)) rmSync(join(folder, name), { force: true });
  }
}

async function fill(draft: string, data: string | Buffer, mode?: number, owner?: Stats) {
  const file = await open(draft, 'wx', mode === undefined ? 0o666 : 0o600);
  try {
    await file.writeFile(data);
    const { uid, gid } = await file.stat();
    if (owner && (owner.uid !== uid || owner.gid !== gid)) {
      await file.chown(owner.uid, owner.gid).catch(() => {
        throw new Error('its owner and group cannot be kept');
      });
    }
    if (mode !== undefined) await file.chmod(mode);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path);
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    // Some shared file systems cannot sync a folder, and a drop box cannot be opened.
    if (!['EINVAL', 'ENOTSUP', 'EACCES'].includes(codeOf(error) ?? '')) throw error;
  }
}

async function withDraft(folder: string, use: (draft: string) => Promise<void>): Promise<void> {
  const draft = join(folder, `.agent-vault-${randomBytes(8).toString('hex')}.tmp`);
  if (drafts.size === 0) for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  drafts.add(draft);
  try {
    await use(draft);
  } finally {
    drafts.delete(draft);
    if (drafts.size === 0) for (const signal of SIGNALS) process.off(signal, onSignal);
    rmSync(draft, { force: true });
  }
}

function onSignal(signal: NodeJS.Signals): void {
  // With another listener the process lives on, and the write finishes.
  if (process.listenerCount(signal) > 1) return;
  for (const draft of drafts) rmSync(draft, { force: true });
  process.off(signal, onSignal).kill(process.pid, signal);
}
