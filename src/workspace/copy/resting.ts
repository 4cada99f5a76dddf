// A project's copies that wait for a run, in its folder in the vault folder. One run at a time has each.
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { projectFolder } from '../../vault/projects.js';
import { entriesAt, statsAt } from '../../files/disk.js';
import { type CopyFacts, CopyRecord, readFacts } from './record.js';

/** As many as a person has runs at once. More would only take space. */
const MOST_RESTING = 3;

interface Resting {
  folder: string;
  facts: CopyFacts;
}

export const restingPlace = (vaultDir: string, { project, copyId, runId }: CopyFacts): string =>
  join(projectFolder(vaultDir, project), 'copies', copyId ?? runId);

/** The one that was used last comes first. */
export function restingCopies(vaultDir: string, project: string): Resting[] {
  const parent = join(projectFolder(vaultDir, project), 'copies');
  const used = ({ folder }: Resting) => statsAt(folder)?.mtimeMs ?? 0;
  return entriesAt(parent)
    .flatMap(({ name }) => {
      const facts = readFacts(join(parent, name));
      return facts ? [{ folder: join(parent, name), facts }] : [];
    })
    .sort((a, b) => used(b) - used(a));
}

/** Takes a copy that was made as this run would make one. */
export function wakeCopy(vaultDir: string, facts: CopyFacts): CopyRecord | undefined {
  const makings = (one: CopyFacts) => [
    [one.engine.id, one.user, one.root, one.lastsWith],
    [one.mask, one.noMask, one.private],
  ];
  for (const { folder, facts: old } of restingCopies(vaultDir, facts.project)) {
    const record =
      isDeepStrictEqual(makings(old), makings(facts)) &&
      CopyRecord.wake(vaultDir, folder, { ...facts, copyId: old.copyId ?? old.runId });
    if (record) return record;
  }
  return undefined;
}

/** Hands those past the limit to the next run's recovery, which removes a copy with no work in it. */
export function retireCopies(vaultDir: string, project: string): void {
  for (const { folder, facts } of restingCopies(vaultDir, project).slice(MOST_RESTING))
    CopyRecord.wake(vaultDir, folder, facts)?.abandon();
}

/** A new clone in the same folder has other objects, and needs a new copy. */
export function repositoryIdentity(project: string): string {
  const stats = statsAt(join(project, '.git'));
  return stats ? `${stats.ino}:${stats.isDirectory() ? stats.birthtimeMs : 0}` : 'none';
}
