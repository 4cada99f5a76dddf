// Laying a copy to rest for the next run, and bringing it up to date then.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Path } from '../../../firewall/copy/names.js';
import { isFile, isLink } from '../../../firewall/copy/prints.js';
import { inChunks } from '../../../firewall/copy/reading.js';
import { restoreSnapshot, snapshotOf } from '../../../firewall/copy/snapshot.js';
import { readUpTo } from '../../files/read.js';
import type { Keeper } from './keeper.js';
import type { Parts } from './parts.js';

/** What a copy at rest needs beside its ledger. */
export interface Rest {
  /** Each side's listing. The keeper's is only given back to it. */
  host: Buffer;
  keeper: Buffer;
  /** The values that every file in it has been searched for. */
  searched: string[];
}

const LARGEST_LISTING = 2 ** 28;

/** Gives nothing for a copy that the next run could not trust to be in step. `still` is the keeper's listing, if it holds. */
export async function layToRest(
  keeper: Keeper,
  { sides, files, repositories }: Parts,
  searched: string[],
  still: Buffer | undefined,
  dismissKeeper: () => void,
): Promise<Rest | undefined> {
  if (files.fault || repositories.unsaved.size > 0) return undefined;
  // What the host did not take has been kept for the user.
  sides.yieldToHost();
  repositories.yieldToHost();
  const listing =
    still ??
    (await keeper.download('rest', {}, (bytes) => readUpTo(bytes, LARGEST_LISTING, 'Its listing')));
  // The engine removes it while we list our side.
  dismissKeeper();
  await sleep(0);
  return { host: snapshotOf(sides.tree.entries), keeper: listing, searched };
}

/** To be called before the host is first looked at. */
export async function recall({ sides, hostRuns }: Parts, { host }: Rest): Promise<void> {
  const { entries } = sides.tree;
  await restoreSnapshot(entries, host);
  let listed = 0;
  entries.each(({ print }, path) => {
    const agreed = sides.agreed(path);
    if (agreed) listed++;
    if (path && agreed?.host !== print) sides.pending.add(path);
    if (isLink(print)) hostRuns.noteLink(path);
  });
  if (listed < sides.ledger.size)
    for (const path of sides.ledger.paths()) if (!entries.get(path)) sides.pending.add(path);
}

/** Nothing has worked on the copy since, so the host wins wherever they differ. */
export async function catchUp(
  connecting: Promise<Keeper>,
  parts: Parts,
  rest: Rest,
): Promise<void> {
  const { sides, files, screen, knowledge, repositories } = parts;
  const secret = new Set([...sides.ledger.masked.keys(), ...sides.ledger.hidden]);
  const { entries } = sides.tree;
  for (const path of entries.where(({ kind }) => kind === 'l')) await screen.noteLink(path);
  const isNotable = screen.notable();
  for (const path of entries.where(({ kind }, one) => isFile(kind) && isNotable(one)))
    if (screen.standingOf(path) !== 'other') secret.add(path);
  const keeper = await connecting;
  await files.look(keeper, false);
  sides.yieldToHost();
  await sides.gather(false);
  const settled = (paths: Iterable<Path>) => [...paths].filter((path) => !sides.pending.has(path));
  // Their secrets are learned anew, and get today's placeholders.
  await files.carryIn(keeper, settled(secret));
  // A file that was shown since git had it may have left git.
  const moved = await repositories.readable.changedAtRest(sides.ledger);
  const left = moved?.filter((path) => isFile(sides.host(path)) && !secret.has(path));
  await files.carryIn(keeper, settled(left ?? []));
  await files.carry(keeper, false);
  const searched = new Set(rest.searched);
  if (!moved || knowledge.digests().some((value) => !searched.has(value)))
    await files.carryIn(keeper, settled(sides.ledger.paths()));
}

/** The keeper recalls its side while the host lists its own. */
export async function remind(keeper: Keeper, { keeper: listing }: Rest): Promise<Keeper> {
  await keeper.ask('resume', {}, undefined, inChunks(listing));
  return keeper;
}
