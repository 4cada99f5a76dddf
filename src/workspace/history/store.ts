// Where each run's history is, what is in it, and when it goes.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Path } from '../../../firewall/copy/names.js';
import type { Print } from '../../../firewall/copy/prints.js';
import { makeVaultDir } from '../../vault/folder.js';
import { attempt, digest, entriesAt, statsAt } from '../../files/disk.js';
import { readLines } from '../../files/lines.js';
import { runFoldersIn } from '../owners.js';
import { outcomeOf } from './outcome.js';

export const VERSION = 1;
export const CHANGES = 'changes.jsonl';
export const BOUND = {
  runs: 20,
  days: 30,
  bytes: 2 ** 30,
  between: { changes: 2000, bytes: 2 ** 28 },
};

/**
 * The agent's changes to one path, from what was there before them. When the user changes it in
 * between, another begins. The files `ID.before`, `ID.shown` and `ID.after` hold the old content, the
 * same as the agent saw it if that differs, and the agent's version.
 */
export interface FileChange {
  id: number;
  path: Path;
  before?: { print: Print; mode: number; mtime: number } | undefined;
  after?: Print | undefined;
  /** The agent's version has placeholders where the project's has secrets. */
  masked?: boolean | undefined;
  /** How many of the changes that followed it are no longer kept. */
  dropped?: number | undefined;
  /** What it was about to become. A later line settles that, unless the program was killed. */
  next?: FileChange | undefined;
}

/** The same for one of the names in `Refs`, in the repository at `at`. */
export interface RefChange {
  id: number;
  at: Path;
  name: string;
  from?: string | undefined;
  to?: string | undefined;
  /** It was about to move from here, or from nothing, and may not have. */
  leaving?: string | null | undefined;
}

export interface PastRun {
  runId: string;
  project: string;
  started: number;
  /** It is no run, but the undoing of that one. */
  undid?: string | undefined;
  folder: string;
}

export const historyFolder = (vaultDir: string, project: string): string =>
  join(vaultDir, 'history', digest(project).slice(0, 32));

function runsIn(parent: string): PastRun[] {
  return entriesAt(parent)
    .flatMap(({ name }) => {
      const folder = join(parent, name);
      const about = attempt(
        () =>
          JSON.parse(readFileSync(join(folder, 'run.json'), 'utf8')) as PastRun & {
            version: number;
          },
      );
      return about?.version === VERSION ? [{ ...about, folder }] : [];
    })
    .sort((a, b) => b.started - a.started);
}

/** The newest first. */
export const runsOf = (vaultDir: string, project: string): PastRun[] =>
  runsIn(historyFolder(vaultDir, project));

export const allRuns = (vaultDir: string): PastRun[] =>
  entriesAt(join(vaultDir, 'history'))
    .flatMap(({ name }) => runsIn(join(vaultDir, 'history', name)))
    .sort((a, b) => b.started - a.started);

export function makeRun(vaultDir: string, about: Omit<PastRun, 'folder' | 'started'>): PastRun {
  const folder = join(historyFolder(vaultDir, about.project), about.runId);
  const started = Date.now();
  makeVaultDir(vaultDir);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, 'run.json'), JSON.stringify({ version: VERSION, ...about, started }), {
    mode: 0o600,
  });
  return { ...about, started, folder };
}

/** In the order in which they began. Of the lines with one ID, the last holds. */
export function changesOf({ folder, project }: PastRun): {
  files: FileChange[];
  refs: RefChange[];
  unsettled: FileChange[];
} {
  const lines = readLines<FileChange | RefChange>(join(folder, CHANGES));
  const all = [...new Map(lines.map((line) => [line.id, line])).values()];
  const unsettled: FileChange[] = [];
  const files = all
    .filter((line) => 'path' in line)
    .map((line) => {
      if (!line.next) return line;
      const outcome = attempt(() => outcomeOf(line.next as FileChange, project)) ?? {
        ...line,
        next: undefined,
      };
      return (unsettled.push(outcome), outcome);
    });
  const refs = all.filter((line) => 'at' in line);
  return { files: files.filter(leavesTrace), refs: refs.filter(leavesTrace), unsettled };
}

/** False for what was made and removed again, or never done. */
export const leavesTrace = (change: FileChange | RefChange): boolean =>
  Boolean('at' in change ? (change.from ?? change.to) : (change.before ?? change.after));

/** Removes what is past the bound, but never the run that has just ended, or one that has not. */
export function prune(vaultDir: string, current: string): void {
  const live = new Set([
    current,
    ...runFoldersIn(join(vaultDir, 'copies')).map(({ runId }) => runId),
  ]);
  const counts = new Map<string, number>();
  let bytes = 0;
  for (const { runId, project, started, folder } of allRuns(vaultDir)) {
    const newer = counts.get(project) ?? 0;
    const isIdle = !statsAt(join(folder, CHANGES));
    const size = runId === current ? 0 : sizeOf(folder, !live.has(runId));
    const isPast =
      newer >= BOUND.runs ||
      Date.now() - started > BOUND.days * 86_400_000 ||
      bytes + size > BOUND.bytes;
    if (!live.has(runId) && (isPast || (isIdle && counts.has(project))))
      attempt(() => rmSync(folder, { recursive: true }));
    else {
      counts.set(project, newer + (isIdle ? 0 : 1));
      bytes += size;
    }
  }
}

/** That of a run that is over is counted once. */
function sizeOf(folder: string, isOver: boolean): number {
  const note = join(folder, 'size');
  const noted = attempt(() => Number(readFileSync(note, 'utf8')));
  if (noted) return noted;
  const size = entriesAt(folder).reduce(
    (sum, { name }) => sum + (statsAt(join(folder, name))?.size ?? 0),
    0,
  );
  if (isOver) attempt(() => writeFileSync(note, String(size), { mode: 0o600 }));
  return size;
}

/** The commits that a run left no ref to, which git could otherwise prune before they are wanted. */
export const packFile = ({ folder }: PastRun, at: Path): string =>
  join(folder, `${digest(at).slice(0, 16)}.pack`);
