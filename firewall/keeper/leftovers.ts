// What the copy's repositories hold that does not travel during a run.
import type { Path } from '../copy/names.js';
import { statsOf } from '../copy/reading.js';
import type { Git } from '../git/git.js';
import type { Repository } from '../git/repository.js';

const TRAVELS = /^refs\/(?:heads|tags|remotes|stash$|prefetch|bisect|rewritten)/;

export interface Leftovers {
  /** A name to keep each under, and its object. */
  refs: [string, string][];
  /** The worktrees that were made outside the copy, and went with the container. */
  lostWorktrees: string[];
  underWay: boolean;
}

export async function leftoversOf(repository: Repository, root: string): Promise<Leftovers> {
  const [git, isUnderWay] = [repository.git, repository.isUnderWay()];
  const refs = (await stashes(git)).map((object, n): [string, string] => [`stash/${n}`, object]);
  for (const line of await git.lines(['for-each-ref', '--format=%(refname) %(objectname)'])) {
    const [name = '', object = ''] = line.split(' ');
    if (!TRAVELS.test(name)) refs.push([name.slice('refs/'.length), object]);
  }
  const lostWorktrees: string[] = [];
  const listed = (await git.run(['worktree', 'list', '--porcelain'])).toString().split('\n\n');
  for (const [index, block] of listed.entries()) {
    const [, path, head = ''] = /^worktree (.*)\nHEAD (\w+)/.exec(block) ?? [];
    if (path === undefined) continue;
    if (/^detached$/m.test(block) && (index > 0 || isUnderWay))
      refs.push([`detached/${index}`, head]);
    if (index > 0 && !path.startsWith(`${root}/`)) lostWorktrees.push(path);
  }
  return { refs, lostWorktrees, underWay: isUnderWay };
}

async function stashes(git: Git): Promise<string[]> {
  if (!(await git.ask(['rev-parse', '-q', '--verify', 'refs/stash']))) return [];
  return git.lines(['rev-list', '--walk-reflogs', 'refs/stash']);
}

const OWN = ['--glob=refs/stash*', '--branches', 'HEAD', '--not', '--remotes'];

/** Whether it has commits that no remote has, and its changed files. Both are null if git cannot tell. */
export async function ownWork(
  git: Git,
): Promise<{ commits: boolean | null; files: Path[] | null }> {
  const commits = await git.lines(['rev-list', '-1', '--ignore-missing', ...OWN]).catch(() => null);
  const status = ['status', '-z', '--porcelain', '--no-renames', '--untracked-files=all'];
  const changed = await git.fields(status).catch(() => null);
  const files = changed?.map((line) => line.slice(3)).filter((path) => statsOf(git.cwd, path));
  return { commits: commits && commits.length > 0, files: files ?? null };
}

export async function* bundleOf(git: Git): AsyncGenerator<Buffer> {
  for (const [n, object] of (await stashes(git)).entries())
    await git.run(['update-ref', `refs/stashes/${n}`, object]);
  yield* git.stream(['bundle', 'create', '-q', '-', '--tags', '--ignore-missing', ...OWN]);
}
