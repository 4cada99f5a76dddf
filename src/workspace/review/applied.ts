// Work that has been applied, in `applied/` in the vault folder. It waits for nobody, but can be taken again.
import { mkdirSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, entriesAt, realPath, statsAt } from '../../files/disk.js';
import { isWithin } from '../../files/paths.js';
import { BOUND, runsOf } from '../history/store.js';
import { ABOUT, APPLYING, CONTENTS, readReview, removeReview, type Review } from './store.js';

const APPLIED = 'applied';

/** The last to be applied first. */
function allApplied(vaultDir: string): { runId: string; time: number; bytes: number }[] {
  return entriesAt(join(vaultDir, APPLIED))
    .map(({ name }) => {
      const at = (file: string) => statsAt(join(vaultDir, APPLIED, name, file));
      return { runId: name, time: at(ABOUT)?.mtimeMs ?? 0, bytes: at(CONTENTS)?.size ?? 0 };
    })
    .sort((a, b) => b.time - a.time);
}

/** It stays within the bounds of a history, which is what `undo` needs. */
export function setAside(vaultDir: string, { runId, folder, empty }: Review): void {
  if (empty) return removeReview(vaultDir, runId);
  const place = join(vaultDir, APPLIED, runId);
  mkdirSync(join(vaultDir, APPLIED), { recursive: true, mode: 0o700 });
  rmSync(join(folder, APPLYING), { force: true });
  utimesSync(join(folder, ABOUT), new Date(), new Date());
  if (folder !== place) renameSync(folder, place);
  let total = 0;
  for (const [newer, one] of allApplied(vaultDir).entries()) {
    total += one.bytes;
    const isOld = Date.now() - one.time > BOUND.days * 86_400_000;
    if (one.runId !== runId && (isOld || newer >= BOUND.runs || total > BOUND.bytes))
      attempt(() => removeApplied(vaultDir, one.runId));
  }
}

export const removeApplied = (vaultDir: string, runId: string): void =>
  removeReview(vaultDir, runId, APPLIED);

export type Applied = Review & { time: number; isUndone: boolean };

/** The only one whose ID starts so, or else the last of the project that `cwd` is in. */
export function findApplied(
  vaultDir: string,
  cwd: string,
  id: string | undefined,
): Applied | undefined {
  const found = allApplied(vaultDir)
    .filter(({ runId }) => id === undefined || (id && runId.startsWith(id)))
    .flatMap(
      ({ runId, time }) => attempt(() => ({ ...readReview(vaultDir, runId, APPLIED), time })) ?? [],
    )
    .filter(({ project }) => id !== undefined || isWithin(realPath(cwd) ?? cwd, project));
  const [one] = found;
  if (!one || (id !== undefined && found.length > 1)) return undefined;
  const isUndone = runsOf(vaultDir, one.project).some(
    ({ undid, started }) => undid === one.runId && started >= one.time,
  );
  return { ...one, isUndone };
}
