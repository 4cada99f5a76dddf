import { maskedNotices, pipeNotice, runByHostNotice } from '../wording.js';
import type { Changes } from './changes.js';
import type { Roots } from './roots.js';
import type { SecretFile } from './search.js';
import type { Mounted } from './setting.js';

export function tellOfMasks(
  masked: SecretFile[],
  committed: SecretFile[],
  roots: Roots,
  { notify, onMasked }: Mounted,
): void {
  const names = (files: SecretFile[]) => files.map(({ path }) => roots.name(path));
  const unvaulted = masked.filter(({ content }) =>
    content?.findings.some(({ keys }) => keys.length === 0),
  );
  const all = { masked: names(masked), unvaulted: names(unvaulted), committed: names(committed) };
  if (onMasked) onMasked(all);
  else for (const line of maskedNotices(all)) notify(line);
  const pipes = masked.filter(({ stats }) => stats.isFIFO());
  if (pipes.length > 0) notify(pipeNotice(roots.list(pipes.map(({ path }) => path))));
}

export const authoredNotice = (list: string): string =>
  `what looks like a secret in ${list} was written during the run, so it counts as the agent's and will not be masked. If it is yours, add it with: agent-vault set KEY`;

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
