import { committedNotice, maskedNotice, pipeNotice, runByHostNotice } from '../wording.js';
import type { Changes } from './changes.js';
import type { Roots } from './roots.js';
import type { SecretFile } from './search.js';

export function* startNotices(
  masked: SecretFile[],
  committed: SecretFile[],
  roots: Roots,
): Generator<string> {
  const list = (files: SecretFile[]) => roots.list(files.map(({ path }) => path));
  const unvaulted = masked.filter(({ content }) =>
    content?.findings.some(({ keys }) => keys.length === 0),
  );
  const pipes = masked.filter(({ stats }) => stats.isFIFO());
  if (masked.length > 0)
    yield maskedNotice(
      list(masked),
      unvaulted.map(({ path }) => roots.name(path)),
    );
  if (pipes.length > 0) yield pipeNotice(list(pipes));
  if (committed.length > 0) yield committedNotice(list(committed));
}

/** Every name is given: a cut list would let the agent hide one change among many. */
export function* endNotices(
  { files, repositories, unreadable }: Changes,
  roots: Roots,
): Generator<string> {
  const all = (paths: string[]) => roots.list(paths, Infinity);
  if (files.length > 0) yield runByHostNotice(all(files));
  if (repositories.length > 0)
    yield `WARNING: new repository or worktree, whose config and hooks your git would obey: ${all(repositories)}`;
  if (unreadable.length > 0) yield `WARNING: could not check for changes: ${all(unreadable)}`;
}
