// At the end, what the copy's repository holds and the host's does not is saved or named.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import * as v from 'valibot';
import { ChannelLost } from '../../../../firewall/copy/channel.js';
import type { Path } from '../../../../firewall/copy/names.js';
import { packOf, present } from '../../../../firewall/git/objects.js';
import { OBJECT, objectsIn } from '../../../../firewall/git/repository.js';
import { printable } from '../../../cli/terminal.js';
import type { Keeper } from '../../copy/keeper.js';
import { packFile } from '../../history/store.js';
import { listOf, quoted } from '../../wording.js';
import { isRefName } from '../decide.js';
import type { GitParts, RefCarrier } from '../refs.js';
import { placeholderNotice, trackedAmong, trackedNotice } from '../warnings.js';

export const LEFTOVERS = v.object({
  refs: v.array(v.tuple([v.string(), v.pipe(v.string(), v.regex(OBJECT))])),
  lostWorktrees: v.array(v.string()),
  underWay: v.boolean(),
});
const MOST_SHELVED = 100;

/** Gives whether some commits are still only in the copy. */
export async function saveLeftovers(
  keeper: Keeper,
  carrier: RefCarrier,
  { notices, ledger }: GitParts,
): Promise<boolean> {
  const { at, shelf, transfer, repository } = carrier;
  let unsaved = carrier.unshelved;
  for (const [name, why] of carrier.held) {
    if (!shelf.has(name)) notices.warn(`${shelf.describe(name)} is left as it is, since ${why}`);
  }
  const { refs, lostWorktrees, underWay } = await keeper.ask('gitLeftovers', { at }, LEFTOVERS);
  const haves =
    refs.length === 0
      ? []
      : [
          ...objectsIn((await repository.state()).refs.values()),
          ...(await present(repository.git, carrier.had)),
        ];
  const [saved, shelved]: [string[], string[]] = [[], []];
  for (const [n, [name, object]] of refs.entries()) {
    if (ledger.shelved.has(object) || (name.startsWith('detached/') && haves.includes(object)))
      continue;
    try {
      if (n >= MOST_SHELVED || !isRefName(`refs/tags/${name}`)) throw new Error();
      await transfer.fetch(keeper, { wants: [object], haves });
      const ref = printable(await shelf.put(name, object));
      shelved.push(object);
      if (name.startsWith('stash/'))
        notices.warn(
          `the agent left a stash, which may hold changes of yours. Get it with: ${shelf.command} stash apply ${quoted(ref)}`,
        );
      else saved.push(ref);
    } catch (error) {
      if (error instanceof ChannelLost) throw error;
      unsaved = true;
    }
  }
  for (const object of shelved) ledger.shelved.add(object);
  if (underWay)
    notices.warn(
      `WARNING: the agent left a merge or a rebase unfinished${at ? ` in ${notices.name(at)}` : ''}. Its files are here, perhaps with conflicts in them, but your git is in no such state`,
    );
  if (saved.length > 0)
    notices.warn(
      `kept what the agent's repository held beside branches and tags: ${listOf(saved)}`,
    );
  if (lostWorktrees.length > 0)
    notices.warn(
      `WARNING: the agent's worktree ${listOf(lostWorktrees.map(printable))} was outside the project, and went with the sandbox. Its commits are here, but nothing that was not committed`,
    );
  return unsaved;
}

/** Keeps the commits that `undo` would need and that no ref reaches now. */
export async function saveForUndo(
  { at, repository }: RefCarrier,
  { history }: GitParts,
): Promise<void> {
  const { git } = repository;
  const wants = await present(git, objectsIn(history.refsAt(at).map(({ from }) => from)));
  if (wants.length === 0) return;
  const range = { wants, haves: objectsIn((await repository.state()).refs.values()) };
  await pipeline(packOf(git, range), createWriteStream(packFile(history.run, at), { mode: 0o600 }));
}

/** `untracked` are the masked files that git did not have before. */
export async function warnOfSecrets(
  { at, repository: { git }, fetcher }: RefCarrier,
  untracked: Path[],
  { notices }: GitParts,
): Promise<void> {
  const tracked = (await trackedAmong(git, untracked)).map((path) => notices.name(path));
  if (tracked.length > 0) notices.warn(trackedNotice(notices.name(at), tracked));
  const line = await placeholderNotice(git, notices.name(at), [...fetcher.made]);
  if (line) notices.warn(line);
}
