// A copy that was at rest may have been damaged meanwhile, as when the engine's VM was switched off
// before its disk was written. That must never be taken for the agent's work.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import type { Path } from '../copy/names.js';
import { statsOf } from '../copy/reading.js';
import { inodesIn, restoreSnapshot, snapshotOf } from '../copy/snapshot.js';
import type { Tree } from '../copy/tree.js';

const [TICK_MS, MOST_SKIPPED] = [10, 2000];

/** The first line of what is kept. The tree's snapshot follows. */
interface Seals {
  /** Differs once a name in any folder has come or gone. */
  names: string;
  /** Differs once anything has changed, git's files too. */
  all: string | undefined;
  /** The inodes of the private folders, of which `all` has only the names. */
  skipped: number[];
}

function sealNames({ root, entries }: Tree): string {
  const folders = entries.where(({ children }) => children);
  const times = folders.sort().map((path) => statsOf(root, path)?.mtimeMs);
  return createHash('sha256').update(times.join()).digest('hex');
}

/** find takes a quarter of the time of our own look. Gives nothing if it cannot see all. */
async function sealAll(root: string, skipped: number[]): Promise<string | undefined> {
  if (skipped.length > MOST_SKIPPED) return undefined;
  const pruned = skipped.flatMap((inode) => ['-inum', String(inode), '-prune', '-print0', '-o']);
  // The top itself gets its owner anew at each start.
  const args = ['.', '-mindepth', '1', ...pruned, '-printf', String.raw`%i %s %C@ %p\0`];
  const find = spawn('find', args, { cwd: root, stdio: ['ignore', 'pipe', 'ignore'] });
  const hash = createHash('sha256');
  find.stdout.on('data', (chunk: Buffer) => hash.update(chunk));
  const [status] = (await once(find, 'close').catch(() => [1])) as [number];
  return status === 0 ? hash.digest('hex') : undefined;
}

export async function restOf(tree: Tree): Promise<Buffer> {
  const skipped = tree.entries
    .where(({ kind }) => kind === '?private')
    .flatMap((path) => statsOf(tree.root, path)?.ino ?? []);
  const sealing = sealAll(tree.root, skipped);
  const [names, snapshot] = [sealNames(tree), snapshotOf(tree.entries)];
  const seals: Seals = { names, all: await sealing, skipped };
  return Buffer.concat([Buffer.from(`${JSON.stringify(seals)}\n`), snapshot]);
}

export interface Resumed {
  /** Tells the changes that are older than the agent, for the first look at every file. */
  isOlder: (path: Path) => boolean;
  isUntouched: () => Promise<boolean>;
}

/** If no name has come or gone, the agent need not wait for a look at every file. Else it gives nothing. */
export async function resume(tree: Tree, rest: Buffer): Promise<Resumed | undefined> {
  const end = rest.indexOf('\n');
  const [seals, snapshot] = [
    JSON.parse(rest.toString('utf8', 0, end)) as Seals,
    rest.subarray(end),
  ];
  await restoreSnapshot(tree.entries, snapshot);
  if (sealNames(tree) !== seals.names) return undefined;
  tree.assumeListed();
  // A file's times come from a clock that lags by up to a tick.
  const resumedAt = Date.now() - TICK_MS;
  let inodes: Map<Path, number> | undefined;
  return {
    isOlder(path) {
      const stats = statsOf(tree.root, path);
      if (!stats?.isFile() || stats.ctimeMs >= resumedAt) return false;
      // A file in a folder that the agent has moved is as old, but is not where it was.
      return (inodes ??= inodesIn(snapshot)).get(path) === stats.ino;
    },
    isUntouched: async () =>
      seals.all !== undefined && seals.all === (await sealAll(tree.root, seals.skipped)),
  };
}
