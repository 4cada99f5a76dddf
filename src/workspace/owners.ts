// A folder that belongs to a run has the run's process in its name.
import { join } from 'node:path';
import { isWithin } from '../files/paths.js';
import { isRunning, processSpace } from '../vault/processes.js';
import { entriesAt, statsAt, realPath } from '../files/disk.js';

const NAME = /^(\w+)\.([0-9a-f]+)\.(\d+)$/;
/** For a run on another machine that shares the vault's folder, whose process we cannot see. */
const ABANDONED_AFTER_MS = 7 * 86_400_000;

/** The process 0 stands for none. */
export const ownName = (runId: string, pid = process.pid): string =>
  `${runId}.${processSpace()}.${pid}`;

export interface RunFolder {
  runId: string;
  name: string;
  folder: string;
  abandoned: boolean;
}

export function runFoldersIn(parent: string): RunFolder[] {
  return entriesAt(parent).flatMap(({ name }) => {
    const [, runId, space, pid] = NAME.exec(name) ?? [];
    if (runId === undefined) return [];
    const folder = join(parent, name);
    const isOld = () => Date.now() - (statsAt(folder)?.mtimeMs ?? 0) >= ABANDONED_AFTER_MS;
    const abandoned = pid === '0' || (space === processSpace() ? !isRunning(Number(pid)) : isOld());
    return [{ runId, name, folder, abandoned }];
  });
}

export const abandonedIn = (parent: string): RunFolder[] =>
  runFoldersIn(parent).filter(({ abandoned }) => abandoned);

/** The runs of the innermost project that `cwd` is in. */
export function runsAround<T extends { project: string }>(runs: T[], cwd: string): T[] {
  const here = realPath(cwd) ?? cwd;
  const around = runs.filter(({ project }) => project && isWithin(here, project));
  return around.filter(({ project }) =>
    around.every((one) => one.project.length <= project.length),
  );
}
