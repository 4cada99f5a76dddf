// The runs whose work waits for review: stored, or still in a copy.
import { join } from 'node:path';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { readFacts } from '../copy/record.js';
import { attempt, statsAt } from '../../files/disk.js';
import { runFoldersIn, runsAround } from '../owners.js';
import { counted } from '../wording.js';
import { readReview, storedIds } from './store.js';

export interface Waiting {
  runId: string;
  project: string;
  time: number;
  /** The work of a `killed` run is still on the engine. */
  state: 'stored' | 'empty' | 'live' | 'killed';
  about: string;
}

/** The newest first. */
export function allWaiting(vaultDir: string): Waiting[] {
  // Listed first, since a run that ends goes from here to the stored ones.
  const copies = runFoldersIn(join(vaultDir, 'copies')).flatMap(({ runId, folder, abandoned }) => {
    const facts = readFacts(folder);
    if (!facts?.review || !statsAt(join(folder, 'agreed.jsonl'))) return [];
    const [state, about] = abandoned ? ['killed', 'not ended cleanly'] : ['live', 'still running'];
    const time = statsAt(folder)?.mtimeMs ?? 0;
    return [{ runId, project: facts.project, time, state, about } as Waiting];
  });
  const stored = storedIds(vaultDir).map((runId): Waiting => {
    const {
      project = '',
      ended = 0,
      files = 0,
      commits = 0,
      empty,
    } = attempt(() => readReview(vaultDir, runId)) ?? {};
    const about = `${counted(files, 'file')} and ${counted(commits, 'commit')}`;
    return { runId, project, time: ended, state: empty ? 'empty' : 'stored', about };
  });
  const unstored = copies.filter(({ runId }) => !stored.some((one) => one.runId === runId));
  return [...stored, ...unstored].sort((a, b) => b.time - a.time);
}

/** Those whose ID starts so, or else those of the project that `cwd` is in. */
export function waitingFor(vaultDir: string, cwd: string, id: string | undefined): Waiting[] {
  const all = allWaiting(vaultDir);
  if (id !== undefined) return all.filter(({ runId }) => id && runId.startsWith(id));
  return runsAround(all, cwd);
}

/** With no `id`, the project must have only one with work in it. */
export function findWaiting(vaultDir: string, cwd: string, id: string | undefined): Waiting {
  const found = waitingFor(vaultDir, cwd, id);
  const busy = id === undefined ? found.filter(({ state }) => state !== 'empty') : found;
  const one = busy[0] ?? found[0];
  if (one && busy.length <= 1) return one;
  const list = (runs: Waiting[], withProject: boolean) =>
    runs
      .map(
        ({ runId, about, project, time }) =>
          `\n${runId}  ${about}, at ${new Date(time).toLocaleString('sv')}${withProject ? `, in ${printable(project)}` : ''}`,
      )
      .join('');
  if (one)
    throw new Failure(
      'USAGE',
      id ? "Several runs' IDs start like that" : 'The work of several runs waits for review',
      `Name one:${list(busy, Boolean(id))}`,
    );
  const others = allWaiting(vaultDir).filter(({ state }) => state !== 'empty');
  throw new Failure(
    'NO_SUCH_RUN',
    id === undefined ? 'No work waits for review in this project' : 'No work of such a run waits',
    others.length > 0
      ? `These wait:${list(others, true)}`
      : 'Work waits after a run with --workspace=review, until it is applied or discarded.',
  );
}
