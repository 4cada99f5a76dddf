// Each side has an index of its own. It follows the commit, and the files travel apart from it.
import type { Path } from '../copy/names.js';
import { statsOf } from '../copy/reading.js';
import { type Git, terminated } from './git.js';

const RAW = ['-z', '--no-renames', '--no-ext-diff', '--ignore-submodules=none'];

/** Brings the index from one commit to another, but for the paths in which something is staged. */
export async function shiftIndex(git: Git, from?: string, to?: string): Promise<void> {
  if (from === to) return;
  const nothing =
    from && to ? '' : (await git.lines(['hash-object', '-t', 'tree', '--stdin'])).join();
  const [changes, stagedPaths, skipped, sparse] = await Promise.all([
    git.fields(['diff-tree', '-r', '--raw', '--no-abbrev', ...RAW, from ?? nothing, to ?? nothing]),
    git.fields(['diff-index', '--cached', '--name-only', ...RAW, from ?? nothing]),
    skippedPaths(git),
    git.ask(['config', '--bool', 'core.sparseCheckout']),
  ]);
  const [staged, wasSkipped] = [new Set(stagedPaths), new Set(skipped)];
  const orders: string[] = [];
  const skip: Path[] = [];
  for (let at = 0; at < changes.length; at += 2) {
    const [, mode = '', , object = '', status] = changes[at]?.split(' ') ?? [];
    const path = changes[at + 1] ?? '';
    if (staged.has(path)) continue;
    orders.push(`${mode} ${object}\t${path}`);
    const isOutside = status === 'A' && sparse === 'true' && !statsOf(git.cwd, path);
    if (status !== 'D' && (wasSkipped.has(path) || isOutside)) skip.push(path);
  }
  if (orders.length > 0) await git.run(['update-index', '-z', '--index-info'], terminated(orders));
  await markSkipped(git, skip, true);
}

/** The paths whose files git does not look at, such as those outside a sparse checkout. */
export async function skippedPaths(git: Git): Promise<Path[]> {
  const listed = await git.fields(['ls-files', '-z', '-t']);
  return listed.filter((line) => line.startsWith('S ')).map((line) => line.slice(2));
}

export async function markSkipped(git: Git, paths: Path[], skipped: boolean): Promise<void> {
  if (paths.length === 0) return;
  const tracked = new Set(await git.fields(['ls-files', '-z']));
  const flag = skipped ? '--skip-worktree' : '--no-skip-worktree';
  const marked = paths.filter((path) => tracked.has(path));
  await git.run(['update-index', flag, '-z', '--stdin'], terminated(marked));
}
