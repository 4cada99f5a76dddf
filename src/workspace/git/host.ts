// The user's repositories, as the host's git opens them.
import { lchownSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Path, textOf } from '../../../firewall/copy/names.js';
import { Git } from '../../../firewall/git/git.js';
import { Repository } from '../../../firewall/git/repository.js';
import { isWithin } from '../../files/paths.js';
import { attempt, realPath, statsAt, textAt } from '../../files/disk.js';
import { commonFolderOf, linkedRepository, gitFolderAt } from './worktree.js';

/** A hook that starts a run has these set, for a repository that need not be the project's. */
const PLACING = /^GIT_(?!CONFIG_|EXEC_PATH$)/;

export function userGit(
  cwd: string,
  env: NodeJS.ProcessEnv,
  more: NodeJS.ProcessEnv = {},
  timeout?: number,
): Git {
  const own = Object.entries(env).filter(([name]) => !PLACING.test(name));
  return new Git(cwd, { ...Object.fromEntries(own), ...more }, timeout);
}

/**
 * Gives nothing if there is no repository, or if `.git` leads to one that is not the folder's own: an
 * agent in a mounted project could have pointed it at any other. Throws if git fails.
 */
export async function openOnHost(
  project: string,
  at: Path,
  env: NodeJS.ProcessEnv,
): Promise<Repository | undefined> {
  const top = join(project, textOf(at));
  const folder = realPath(top) === top ? ownFolder(project, top) : undefined;
  if (!folder) return undefined;
  const repository = await Repository.open(
    userGit(top, env, { GIT_DIR: folder, GIT_WORK_TREE: top }),
  );
  return realPath(repository.common) === commonFolderOf(folder) ? repository : undefined;
}

function ownFolder(project: string, top: string): string | undefined {
  const folder = gitFolderAt(join(top, '.git'));
  if (!folder || !statsAt(join(folder, 'HEAD'))) return undefined;
  if (isWithin(folder, project) || typeof linkedRepository(top) === 'object') return folder;
  // A submodule's repository is in its parent's, and names its worktree.
  const worktree = /^\s*worktree\s*=\s*"?([^"\n]+)/m.exec(textAt(join(folder, 'config')))?.[1];
  return worktree && realPath(resolve(folder, worktree.trim())) === top ? folder : undefined;
}

/** What root's git made in another user's repository would lock that user out of it. */
export function giveBack({ common }: Repository, owner = statsAt(common)): void {
  if (process.getuid?.() !== 0 || !owner?.uid) return;
  attempt(() => lchownSync(common, owner.uid, owner.gid));
  const walk = (folder: string) => {
    for (const entry of attempt(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
      const path = join(folder, entry.name);
      if (statsAt(path)?.uid === 0) attempt(() => lchownSync(path, owner.uid, owner.gid));
      // We write packs alone, and the loose objects are many.
      const isLoose = folder === join(common, 'objects') && entry.name.length === 2;
      if (entry.isDirectory() && !isLoose) walk(path);
    }
  };
  walk(common);
}
