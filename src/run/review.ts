// What can be done with a run's work: the commands `diff`, `apply` and `discard`, and the same from `startRun`.
import type { Config } from '@oclif/core/interfaces';
import { Failure } from '../errors.js';
import { maskerMaker } from '../hooks.js';
import { terminalOf } from '../sandbox/streams/terminal.js';
import { vaultDir as findVaultDir } from '../vault/folder.js';
import { whileLocked } from '../vault/lock.js';
import { withOwnPath } from '../vault/outside.js';
import { readValues } from '../vault/store.js';
import { attempt } from '../files/disk.js';
import { diffOf } from '../workspace/history/diff.js';
import { findRun, idleNotice } from '../workspace/history/find.js';
import { type Applied, findApplied, removeApplied } from '../workspace/review/applied.js';
import { applyToFolder } from '../workspace/review/apply.js';
import { applyAsBranch, refOf } from '../workspace/review/branch.js';
import { diffOfReview } from '../workspace/review/diff.js';
import { findWaiting, type Waiting, waitingFor } from '../workspace/review/find.js';
import { open, type Reviewer, withParts } from '../workspace/review/opened.js';
import { isStored, readReview, removeReview, reviewsFolder } from '../workspace/review/store.js';
import { listOf } from '../workspace/wording.js';
import type { RunOptions } from './options.js';

export function reviewerHere(
  config: Config,
  { env = process.env, stdio = process }: Pick<RunOptions, 'env' | 'stdio'> = {},
): Reviewer {
  return {
    vaultDir: findVaultDir(env),
    env,
    makeMasker: maskerMaker(config),
    notify: (line) => void stdio.stderr.write(`agent-vault: ${line}\n`),
    attended: terminalOf(stdio) !== undefined,
  };
}

/** The work that waits, or else what the run changed in the project. `idle` is to be said if there are no pieces. */
export async function changesOf(
  id: string | undefined,
  reviewer: Reviewer,
  stat = false,
): Promise<{ pieces: AsyncIterable<string>; idle: string }> {
  const { vaultDir, env, makeMasker, notify } = reviewer;
  const waiting = waitingFor(vaultDir, '.', id);
  const past = attempt(() => findRun(vaultDir, '.', id));
  const last = waiting.find(({ state }) => state !== 'live') ?? waiting[0];
  const isPastLater =
    id === undefined &&
    past &&
    past.started > (last?.time ?? 0) &&
    !waiting.some(({ runId }) => runId === past.runId);
  // A bare `apply` may mean another run than a bare `diff`.
  const tellOfOthers = (shown: string) => {
    const others = waiting.filter(({ runId, state }) => runId !== shown && state !== 'empty');
    if (others.length > 0)
      notify(
        `this is run ${shown}. Others wait for review: ${listOf(others.map(({ runId }) => runId))}`,
      );
  };
  if (last && !isPastLater) {
    const review = await stored(findWaiting(vaultDir, '.', id ?? last.runId), reviewer);
    tellOfOthers(review.runId);
    const idle = `run ${review.runId} changed no file`;
    return { pieces: diffOfReview(review, reviewer, stat), idle };
  }
  const run = past ?? findRun(vaultDir, '.', id);
  tellOfOthers(run.runId);
  const masker = await makeMasker(readValues(vaultDir));
  const pieces = diffOf(run, masker, withOwnPath(env, [run.project]), stat);
  return { pieces, idle: idleNotice(vaultDir, run) };
}

/** Gives the files that need the user's hand. */
export async function apply(
  id: string | undefined,
  branch: string | undefined,
  reviewer: Reviewer,
): Promise<string[]> {
  if (branch !== undefined) refOf(branch);
  const { vaultDir } = reviewer;
  const again = appliedFor(vaultDir, id, branch);
  const { runId } = again ?? (await stored(findWaiting(vaultDir, '.', id), reviewer));
  // One at a time, so that each merges with what the one before it brought.
  return whileLocked(reviewsFolder(vaultDir), async () => {
    const review = again
      ? appliedFor(vaultDir, runId, branch)
      : isStored(vaultDir, runId) && readReview(vaultDir, runId);
    if (!review) throw justTaken(runId);
    const opened = await open(review, reviewer);
    return withParts(opened, (parts) =>
      branch === undefined
        ? applyToFolder(opened, parts)
        : applyAsBranch(branch, opened, parts).then(() => []),
    ).finally(() => opened.contents.close());
  });
}

/** Applied work is taken again after an undo, or for a branch of a run that is named. What waits goes first. */
function appliedFor(
  vaultDir: string,
  id: string | undefined,
  branch: string | undefined,
): Applied | undefined {
  const applied = findApplied(vaultDir, '.', id);
  const goesFirst = ({ state, time }: Waiting) =>
    id !== undefined || state !== 'empty' || time > (applied?.time ?? 0);
  if (!applied || waitingFor(vaultDir, '.', id).some(goesFirst)) return undefined;
  return applied.isUndone || (id !== undefined && branch !== undefined) ? applied : undefined;
}

export async function discard(id: string | undefined, reviewer: Reviewer): Promise<void> {
  const { vaultDir, notify } = reviewer;
  const applied =
    id !== undefined &&
    waitingFor(vaultDir, '.', id).length === 0 &&
    findApplied(vaultDir, '.', id);
  const { runId, state } = applied
    ? { ...applied, state: 'applied' }
    : ended(findWaiting(vaultDir, '.', id));
  if (state === 'killed') await (await import('./container/killed.js')).drop(runId, reviewer);
  else
    await whileLocked(reviewsFolder(vaultDir), () => {
      if (!applied && !isStored(vaultDir, runId)) throw justTaken(runId);
      return Promise.resolve((applied ? removeApplied : removeReview)(vaultDir, runId));
    });
  notify(
    applied
      ? `dropped the stored work of run ${runId}. What was applied stays`
      : `discarded the work of run ${runId}`,
  );
}

function ended(waiting: Waiting): Waiting {
  if (waiting.state !== 'live') return waiting;
  throw new Failure(
    'RUN_NOT_ENDED',
    `Run ${waiting.runId} has not ended`,
    `Wait for it, or end it with: agent-vault stop ${waiting.runId}`,
  );
}

async function stored(waiting: Waiting, reviewer: Reviewer) {
  const { runId, state } = ended(waiting);
  if (state === 'killed') await (await import('./container/killed.js')).fetch(runId, reviewer);
  return readReview(reviewer.vaultDir, runId);
}

const justTaken = (runId: string) =>
  new Failure('NO_SUCH_RUN', `Run ${runId} has just been applied or discarded`);
