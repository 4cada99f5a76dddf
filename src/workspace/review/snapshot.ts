// Commits stored files, with an index of its own.
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { type Path, textOf } from '../../../firewall/copy/names.js';
import { type Git, GitError, terminated } from '../../../firewall/git/git.js';
import type { Repository } from '../../../firewall/git/repository.js';
import { MODES } from '../history/patch.js';
import { gitWith } from './commits.js';
import type { Opened } from './opened.js';
import type { Change } from './store.js';

const AT_ONCE = 4;
const NOBODY = ['-c', 'user.name=agent-vault', '-c', 'user.email=agent-vault@localhost'];

/** Each path of a commit, with `MODE OBJECT`. */
export async function entriesOf(git: Git, commit: string | undefined): Promise<Map<Path, string>> {
  const lines = commit ? await git.fields(['ls-tree', '-r', '-z', '--full-tree', commit]) : [];
  return new Map(
    lines.map((line) => {
      const tab = line.indexOf('\t');
      return [line.slice(tab + 1), line.slice(0, tab).replace(/ \w+ /, ' ')];
    }),
  );
}

interface Snapshot {
  parent: string | undefined;
  /** The parent's entries. */
  tracked: Map<Path, string>;
  changes: Change[];
  index: string;
}

/** Gives the parent itself if it has them all. */
export async function commitFiles(
  repository: Repository,
  { parent, tracked, changes, index }: Snapshot,
  opened: Opened,
): Promise<string> {
  const git = gitWith(repository, opened.setting.env, { GIT_INDEX_FILE: index });
  const [removals, additions]: [string[], string[]] = [[], []];
  const queue = changes.values();
  const take = async () => {
    for (const change of queue) {
      const [old, entry] = [tracked.get(change.path), await entryOf(git, change, tracked, opened)];
      if (entry && entry !== old) additions.push(`${entry}\t${change.path}`);
      else if (!entry && old) removals.push(`0 ${old.slice(7)}\t${change.path}`);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, take));
  if (removals.length + additions.length === 0) {
    if (parent) return parent;
    throw new GitError('there is no commit, and no file for one', null);
  }
  for (const file of [index, `${index}.lock`]) rmSync(file, { force: true });
  const plain = ['-c', 'core.splitIndex=false', '-c', 'core.sparseCheckout=false'];
  await git.run([...plain, 'read-tree', parent ?? '--empty']);
  const orders = terminated([...removals, ...additions]);
  await git.run([...plain, 'update-index', '-z', '--index-info'], orders);
  const tree = (await git.lines([...plain, 'write-tree', '--missing-ok'])).join();
  const identity = await git.run(['var', 'GIT_AUTHOR_IDENT']).then(
    () => [],
    () => NOBODY,
  );
  const message = `Add what run ${opened.review.runId} left uncommitted`;
  const commit = ['commit-tree', tree, ...(parent ? ['-p', parent] : []), '-m', message];
  return (await git.lines([...identity, ...commit])).join();
}

async function entryOf(
  git: Git,
  { path, after = '' }: Change,
  tracked: Map<Path, string>,
  { work, contents }: Opened,
): Promise<string | undefined> {
  const [mode, span] = [MODES[after[0] ?? ''], work.contents[after]];
  if (!mode || !span) return undefined;
  const old = tracked.get(path)?.slice(7);
  if (old) {
    const hash = createHash(old.length === 40 ? 'sha1' : 'sha256').update(`blob ${span[1]}\0`);
    for (const chunk of contents.chunks(span)) hash.update(chunk);
    if (hash.digest('hex') === old) return `${mode} ${old}`;
  }
  // As with `git add`, the user's own attributes decide on line ends, LFS and encryption.
  const filters = after.startsWith('l') ? '--no-filters' : `--path=${textOf(path)}`;
  const object = await git.lines(['hash-object', '-w', '--stdin', filters], contents.stream(span));
  return `${mode} ${object.join()}`;
}
