import { existsSync, lstatSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, posix, resolve } from 'node:path';
import { type Mount, WORKSPACE } from '../../sandbox/layout.js';
import { isWithin } from '../../files/paths.js';
import { statsAt, realPath, textAt } from '../../files/disk.js';

/**
 * The repository that a linked worktree belongs to, or 'unverified' if `.git` points elsewhere.
 *
 * The agent can edit that pointer, so the repository must name this folder as its worktree in
 * turn, and must lie outside it. Its `commondir` file is not read: the agent can edit that too.
 */
export function linkedRepository(
  workspace: string,
  root = WORKSPACE,
): Mount | 'unverified' | undefined {
  const dotGit = join(workspace, '.git');
  if (!lstatSync(dotGit, { throwIfNoEntry: false })?.isFile()) return undefined;
  try {
    const pointer = /^gitdir: (.+)/.exec(readPointer(dotGit))?.[1] ?? '';
    const own = realpathSync.native(resolve(workspace, pointer));
    if (isWithin(own, workspace)) return undefined;
    const source = dirname(dirname(own));
    const verified =
      basename(dirname(own)) === 'worktrees' &&
      realpathSync.native(resolve(own, readPointer(join(own, 'gitdir')))) === dotGit &&
      ['HEAD', 'objects'].every((name) => existsSync(join(source, name)));
    // Where the pointer leads when it is followed inside the sandbox.
    const target = posix.resolve(root, pointer, '../..');
    return verified && basename(target) === basename(source)
      ? { source, target, readOnly: false }
      : 'unverified';
  } catch {
    return 'unverified';
  }
}

/** The real folder that a `.git` is, or points to. */
export function gitFolderAt(dotGit: string): string | undefined {
  const pointer = /^gitdir: (.+)/.exec(textAt(dotGit))?.[1]?.trim();
  return realPath(resolve(dirname(dotGit), pointer ?? dotGit));
}

function readPointer(path: string): string {
  const stats = lstatSync(path);
  return stats.isFile() && stats.size < 8192 ? readFileSync(path, 'utf8').trim() : '';
}

/** The folder with the objects, config and hooks. Going by place, since `commondir` can be forged. */
export function commonFolderOf(folder: string): string {
  const common = dirname(dirname(folder));
  const isLinked = basename(dirname(folder)) === 'worktrees' && basename(folder) !== '.git';
  return isLinked && isRepository(common) ? common : folder;
}

export function isRepository(folder: string): boolean {
  return ['HEAD', 'config'].some((name) => statsAt(join(folder, name))?.isFile());
}
