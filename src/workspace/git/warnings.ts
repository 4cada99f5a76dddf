// What a run may have done to git that would leak a secret, or put a placeholder in its place.
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import type { Path } from '../../../firewall/copy/names.js';
import type { Git } from '../../../firewall/git/git.js';
import { printable } from '../../cli/terminal.js';
import { ANY_PLACEHOLDER } from '../../vault/placeholders.js';
import { listOf, quoted } from '../wording.js';

const MOST_COMMITS = 1000;

export async function trackedAmong(git: Git, paths: Path[]): Promise<Path[]> {
  if (paths.length === 0) return [];
  const wanted = new Set(paths);
  return [...new Set(await git.fields(['ls-files', '-z']))].filter((path) => wanted.has(path));
}

/** `folder` is the repository's, and `names` are within it. */
export function trackedNotice(folder: string, names: string[]): string {
  const git = folder === '.' ? 'git' : `git -C ${quoted(folder)}`;
  const list = listOf(names.map((name) => (folder === '.' ? name : `${folder}/${name}`)));
  return `WARNING: git now tracks the masked ${list}, so your next commit could hold the real secrets. Untrack it with: ${git} rm --cached ${names.slice(0, 20).map(quoted).join(' ')}`;
}

/** Gives nothing unless one of the commits adds a line with a placeholder. */
export async function placeholderNotice(
  git: Git,
  folder: string,
  commits: string[],
): Promise<string | undefined> {
  if (commits.length === 0) return undefined;
  const patch = ['-r', '--root', '-p', '-U0', '--no-renames', '--no-ext-diff', '--no-textconv'];
  const output = git.stream(
    ['diff-tree', '--stdin', ...patch, '-Gagent[-_]vault[.:_]'],
    `${commits.slice(0, MOST_COMMITS).join('\n')}\n`,
  );
  const found = new Set<string>();
  let [commit, file, inHead] = ['', '', false];
  for await (const line of createInterface({ input: Readable.from(output) })) {
    if (/^[0-9a-f]{40,64}$/.test(line)) commit = line.slice(0, 10);
    else if (line.startsWith('diff ') || line.startsWith('@@')) inHead = line.startsWith('diff ');
    else if (inHead) file = /^\+\+\+ "?b\/(.*?)"?\t?$/.exec(line)?.[1] ?? file;
    else if (line.startsWith('+') && ANY_PLACEHOLDER.test(line))
      found.add(`${folder === '.' ? '' : `${folder}/`}${printable(file)} in ${commit}`);
  }
  if (found.size === 0) return undefined;
  return `WARNING: a new commit holds a placeholder where a secret was: ${listOf(found)}. Check it before you push`;
}
