// A copy that was at rest may have been damaged meanwhile, as when the engine's VM was switched off
// before its disk was written. That must never be taken for the agent's work.
import { createHash } from 'node:crypto';
import type { Path } from '../copy/names.js';
import { statsOf } from '../copy/reading.js';
import { inodesIn, restoreSnapshot, snapshotOf } from '../copy/snapshot.js';
import type { Tree } from '../copy/tree.js';

const [SEAL_BYTES, TICK_MS] = [32, 10];

/** Differs once a name in any folder has come or gone. */
function sealOf({ root, entries }: Tree): Buffer {
  const folders: Path[] = [];
  for (const [path, { children }] of entries.all()) if (children) folders.push(path);
  const times = folders.sort().map((path) => statsOf(root, path)?.mtimeMs);
  return createHash('sha256').update(times.join()).digest();
}

export const restOf = (tree: Tree): Buffer =>
  Buffer.concat([sealOf(tree), snapshotOf(tree.entries)]);

/**
 * If no name has come or gone, the agent need not wait for a look at every file. That look then gets a
 * test for the changes that are older than the agent.
 */
export async function resume(
  tree: Tree,
  rest: Buffer,
): Promise<((path: Path) => boolean) | undefined> {
  await restoreSnapshot(tree.entries, rest.subarray(SEAL_BYTES));
  if (!sealOf(tree).equals(rest.subarray(0, SEAL_BYTES))) return undefined;
  tree.assumeListed();
  // A file's times come from a clock that lags by up to a tick.
  const resumedAt = Date.now() - TICK_MS;
  let inodes: Map<Path, number> | undefined;
  return (path) => {
    const stats = statsOf(tree.root, path);
    if (!stats?.isFile() || stats.ctimeMs >= resumedAt) return false;
    // A file in a folder that the agent has moved is as old, but is not where it was.
    return (inodes ??= inodesIn(rest.subarray(SEAL_BYTES))).get(path) === stats.ino;
  };
}
