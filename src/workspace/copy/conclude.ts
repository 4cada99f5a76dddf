// The end of a copy: all that the agent made is carried, kept or named.
import { ChannelLost } from '../../../firewall/copy/channel.js';
import { ancestorsOf, type Path } from '../../../firewall/copy/names.js';
import { FOLDER, isApart } from '../../../firewall/copy/prints.js';
import { hasControllingTerminal } from '../../cli/prompt.js';
import { isNewAtTop, saveOwnRepositories } from '../git/out/own-repositories.js';
import { removeAbandoned } from '../history/drafts.js';
import { runByHostNotice } from '../wording.js';
import { approve } from './out/approval.js';
import { EMPTY_COPY } from './files.js';
import { NO_ROOM, WAITS } from './out/held.js';
import type { Keeper, Seen } from './keeper.js';
import { PAST_LIMITS } from './notices.js';
import type { Parts } from './parts.js';

export interface Conclusion {
  /** Why the copy still holds work that is nowhere else, if it does. */
  unsaved: string | undefined;
  files: number;
  commits: number;
  /** A branch, a tag or HEAD has moved. */
  moved: boolean;
  /** The copy is as the last run left it. */
  untouched?: true;
}

/** A file that the user saves just then needs another round. */
const MOST_ROUNDS = 5;

export async function conclude(keeper: Keeper, parts: Parts): Promise<Conclusion> {
  const { files, sides, repositories, notices, history, knowledge } = parts;
  const outcome = async (unsaved?: string): Promise<Conclusion> => {
    notices.flush();
    return {
      unsaved,
      files: history.changedFiles(),
      commits: await repositories.countCommits(),
      moved: history.movedRefs(),
    };
  };
  await knowledge.update();
  const seen = await carryAll(keeper, parts);
  if (files.fault === EMPTY_COPY) {
    notices.warn(
      'WARNING: the copy was empty at the end, which is taken for a fault. No file of yours was removed for it',
    );
    await repositories.releaseArrived(() => []);
    return outcome();
  }
  if (files.fault) return outcome(files.fault);
  removeAbandoned(sides.tree.root, sides.tree.drafts);
  if (seen.untouched && sides.differing().every((path) => sides.copy(path) === '?private'))
    return { ...(await outcome()), untouched: true };
  await repositories.carry(keeper, [...sides.ledger.repositories.keys()], true);

  const isNew = await isNewAtTop(keeper, seen.repositories ?? [], parts.setting);
  const waiting = parts.held.waiting();
  const approved = (waiting.length > 0 || isNew) && (await approve(keeper, waiting, isNew, parts));
  // What would be asked or said now would be lost, so the next run does that.
  const hasNews = isNew || sides.differing().some((path) => sides.copy(path) !== '?private');
  if (hasNews && parts.setting.attended && !hasControllingTerminal())
    return outcome('the terminal was closed');
  if (approved) {
    for (const path of waiting) files.approved.add(path);
    parts.held.retry(() => true);
    await carryAll(keeper, parts);
    if (isNew) await repositories.adoptTop(keeper);
  }
  await repositories.releaseArrived(() => []);
  const unsaved = [
    await keepHeld(keeper, parts),
    await keepApart(keeper, seen, parts),
    await guarded(() => repositories.conclude(keeper)),
    await guarded(() => saveOwnRepositories(keeper, seen.repositories ?? [], parts)),
  ].find(Boolean);
  parts.held.tellOfLaterVersions();
  parts.saves.tell(sides, notices);
  const carried = [...files.approved].filter((path) => !sides.pending.has(path));
  // Every name is given: a cut list would let the agent hide one change among many.
  if (carried.length > 0 && !parts.setting.attended)
    notices.warn(runByHostNotice(notices.list(carried, Infinity)));
  return outcome(unsaved);
}

async function carryAll(keeper: Keeper, { files, discover }: Parts): Promise<Seen> {
  for (let round = 1; ; round++) {
    const seen = await files.look(keeper, true);
    if (files.fault) return seen;
    await discover();
    if (!(await files.carry(keeper, true)) || round === MOST_ROUNDS) return seen;
  }
}

async function guarded(save: () => Promise<void>): Promise<string | undefined> {
  try {
    await save();
    return undefined;
  } catch (error) {
    if (error instanceof ChannelLost) throw error;
    return `some of it could not be saved (${(error as Error).message})`;
  }
}

async function keepHeld(
  keeper: Keeper,
  { sides, held, notices }: Parts,
): Promise<string | undefined> {
  const reasons = new Map<Path, string>();
  const staying = new Map<string, Path[]>();
  // A folder that stays for what is named in it needs no word of its own.
  const explained = new Set<Path>();
  for (const path of sides.differing().sort().reverse()) {
    const print = sides.copy(path);
    // A file has no place if its folder could not take that of one of the user's.
    const why =
      held.why(path) ??
      (print &&
        ancestorsOf(path)
          .map((folder) => held.why(folder))
          .find(Boolean));
    if (isApart(print) || (!print && !why)) continue;
    const reason =
      why === WAITS ? 'you did not let it in' : (why ?? 'it kept changing on the host');
    if (print && print !== FOLDER) reasons.set(path, reason);
    else if (sides.host(path) && !explained.has(path) && !(print && sides.host(path) === FOLDER)) {
      const paths = staying.get(reason) ?? [];
      staying.set(reason, paths);
      paths.push(path);
    }
    for (const folder of ancestorsOf(path)) explained.add(folder);
  }
  // These can be carried once there is room, so they stay where they are.
  const full = [...reasons].filter(([, why]) => why === NO_ROOM);
  for (const [path] of full) reasons.delete(path);
  for (const [why, paths] of staying)
    notices.warn(`the agent removed ${notices.list(paths)}, but yours stays, since ${why}`);
  const safe = await held.keep(keeper, reasons);
  if (full.length > 0 || staying.has(NO_ROOM)) return NO_ROOM;
  return safe.size < reasons.size
    ? "some of it could not be saved in the vault's folder"
    : undefined;
}

/** What has no place in the project at all goes into one archive. */
async function keepApart(
  keeper: Keeper,
  { lookalikes = [] }: Seen,
  { sides, kept, notices }: Parts,
) {
  if (lookalikes.length > 0)
    notices.warn(
      `WARNING: not carried, since a disk may take the name for .git: ${notices.list(lookalikes)}`,
    );
  const paths = sides
    .differing()
    .filter((path) => ['?limit', '?unreadable', '?busy'].includes(sides.copy(path) ?? ''));
  if (paths.length === 0) return undefined;
  return guarded(async () => {
    const place = await keeper.download('archive', { paths }, (bytes) =>
      kept.keep('not-carried', bytes, '.tar'),
    );
    notices.warn(`the agent's files that could not be carried are in ${place} (${PAST_LIMITS})`);
  });
}
