import { readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { type Path, pathOf } from '../../../firewall/copy/names.js';
import { printable } from '../../cli/terminal.js';
import { isWithin } from '../../files/paths.js';
import { Failure } from '../../errors.js';
import { tooNew } from '../../vault/files.js';
import { attempt, entriesAt, realPath, statsAt } from '../../files/disk.js';
import { runFoldersIn, runsAround } from '../owners.js';
import { allRuns, BOUND, CHANGES, type PastRun, historyFolder, runsOf, VERSION } from './store.js';

/** The run whose ID starts so, or else the last of the project that `cwd` is in. */
export function findRun(vaultDir: string, cwd: string, id: string | undefined): PastRun {
  const here = realPath(cwd) ?? cwd;
  const runs = allRuns(vaultDir);
  refuseLater(vaultDir, here, id, runs);
  const own = runsAround(runs, here);
  const found =
    id === undefined
      ? own.filter(({ undid }) => !undid).slice(0, 1)
      : runs.filter(({ runId }) => id && runId.startsWith(id));
  if (found[0] && found.length === 1) return found[0];
  const near = own.length > 0 ? own : runs.filter(({ project }) => isWithin(project, here));
  const known = `Runs ${own.length > 0 ? 'of this project' : 'in folders below'}, the newest first: ${near
    .slice(0, BOUND.runs)
    .map(({ runId }) => runId)
    .join(', ')}`;
  if (id && found.length === 0 && statsAt(id))
    throw new Failure(
      'USAGE',
      "That is a file, and a run's ID goes there",
      'To put back one file: agent-vault undo --path PATH',
    );
  if (found.length > 1)
    throw new Failure('USAGE', "Several runs' IDs start like that", 'Give more of it.');
  throw new Failure(
    'NO_SUCH_RUN',
    id === undefined
      ? 'This project has no run to show or undo'
      : 'There is no history of such a run',
    near.length > 0
      ? known
      : `A run has a history if it used --workspace=copy or was applied, for up to ${BOUND.days} days. For any other, use git.`,
  );
}

/** To pass over a run of a later release would show or undo an earlier one in its place. */
function refuseLater(vaultDir: string, here: string, id: string | undefined, known: PastRun[]) {
  const pathsAt = (folder: string) => entriesAt(folder).map(({ name }) => join(folder, name));
  const upward = (path: string): string[] =>
    path === dirname(path) ? [path] : [path, ...upward(dirname(path))];
  const projects =
    id === undefined
      ? upward(here).map((project) => historyFolder(vaultDir, project))
      : pathsAt(join(vaultDir, 'history'));
  const opened = new Set(known.map(({ folder }) => folder));
  for (const folder of projects.flatMap(pathsAt)) {
    if (opened.has(folder) || !basename(folder).startsWith(id ?? '')) continue;
    const read = () => readFileSync(join(folder, 'run.json'), 'utf8');
    if (attempt(() => (JSON.parse(read()) as { version: number }).version > VERSION))
      throw tooNew(folder);
  }
}

/** The paths that the user typed, within the run's project. */
export function pathsIn({ project }: PastRun, typed: string[]): Path[] {
  return typed.map((text) => {
    const whole = resolve(text);
    const path = join(realPath(dirname(whole)) ?? dirname(whole), basename(whole));
    if (isWithin(path, project)) return pathOf(relative(project, path));
    throw new Failure(
      'USAGE',
      `--path ${printable(text)} is not in the run's project`,
      `Name a file or folder in ${project}.`,
    );
  });
}

/** Says that there is nothing to show or do, and points to the run that was perhaps meant. */
export function idleNotice(
  vaultDir: string,
  run: PastRun,
  line = `run ${run.runId} changed nothing`,
): string {
  const isBusy = ({ folder, undid }: PastRun) =>
    !undid && statsAt(join(folder, CHANGES)) !== undefined;
  const earlier = runsOf(vaultDir, run.project).find(
    (other) => other.started < run.started && isBusy(other),
  );
  return earlier
    ? `${line}. The last one before it that changed something is ${earlier.runId}`
    : line;
}

export function isLive(vaultDir: string, run: PastRun): boolean {
  return runFoldersIn(join(vaultDir, 'copies')).some(
    ({ runId, abandoned }) => runId === run.runId && !abandoned,
  );
}
