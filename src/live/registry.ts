// The runs that are alive, and those who watch them. Each has a folder in the vault folder, where no sandbox sees it.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../errors.js';
import { makeVaultDir } from '../vault/folder.js';
import { processSpace } from '../vault/processes.js';
import { attempt } from '../files/disk.js';
import { ownName, runFoldersIn, runsAround } from '../workspace/owners.js';

export interface LiveRun {
  id: string;
  /** The top of its repository. */
  project: string;
  /** With placeholders for secrets. */
  command: string[];
  started: string;
  pid: number;
  /** The host's folder that the sandbox has, where it has it, and on which engine. There is none in host mode. */
  sandbox: { folder: string; root: string; engine: string } | undefined;
  socket: string;
  /** The socket takes no request without it. */
  token: string;
}

const [RUNS, WATCHERS, ABOUT, VERSION] = ['runs', 'watchers', 'run.json', 1];

function makeOwnFolder(vaultDir: string, kind: string, id: string): string {
  const folder = join(vaultDir, kind, ownName(id));
  makeVaultDir(vaultDir);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return folder;
}

/** Clears away what killed processes left. */
function aliveIn(vaultDir: string, kind: string): string[] {
  return runFoldersIn(join(vaultDir, kind)).flatMap(({ folder, name, abandoned }) => {
    if (abandoned) attempt(() => rmSync(folder, { recursive: true }));
    return abandoned || !name.includes(processSpace()) ? [] : folder;
  });
}

export function makeRunFolder(vaultDir: string, id: string): string {
  aliveIn(vaultDir, RUNS);
  return makeOwnFolder(vaultDir, RUNS, id);
}

export function announceRun(folder: string, run: LiveRun): void {
  writeFileSync(join(folder, 'draft'), JSON.stringify({ version: VERSION, ...run }), {
    mode: 0o600,
  });
  renameSync(join(folder, 'draft'), join(folder, ABOUT));
}

/** The oldest comes first. After a restart, another process may have a dead run's number: its socket tells. */
export function announcedRuns(vaultDir: string, notify?: (line: string) => void): LiveRun[] {
  return aliveIn(vaultDir, RUNS)
    .flatMap((folder) => {
      const read = () =>
        JSON.parse(readFileSync(join(folder, ABOUT), 'utf8')) as LiveRun & { version: number };
      const run = attempt(read);
      if (run && run.version > VERSION)
        notify?.(`a run of a later release is left out. Update agent-vault to reach it`);
      return run?.version === VERSION ? run : [];
    })
    .sort((a, b) => a.started.localeCompare(b.started));
}

/** A run's first request may come before the watcher has connected to it. Gives a way to leave. */
export function announceWatcher(vaultDir: string): () => void {
  const folder = makeOwnFolder(vaultDir, WATCHERS, 'watch');
  return () => rmSync(folder, { recursive: true, force: true });
}

export const hasWatcher = (vaultDir: string): boolean => aliveIn(vaultDir, WATCHERS).length > 0;

/** The run whose ID starts so, or else the only one of the project that `cwd` is in. */
export function chooseRun(
  runs: LiveRun[],
  cwd: string,
  id: string | undefined,
  usage: string,
): LiveRun {
  const found =
    id === undefined ? runsAround(runs, cwd) : runs.filter((run) => id && run.id.startsWith(id));
  if (found[0] && found.length === 1) return found[0];
  if (found.length > 1) {
    throw new Failure(
      'USAGE',
      id === undefined
        ? `This project has ${found.length} runs`
        : "Several runs' IDs start like that",
      `Name one of ${found.map((run) => run.id).join(', ')}, as in: agent-vault ${usage.replace('RUN', found[0]?.id ?? '')}`,
    );
  }
  throw new Failure(
    'NO_SUCH_RUN',
    id === undefined ? 'No live run has this folder in its project' : 'There is no such live run',
    runs.length > 0 ? 'See the runs with: agent-vault ps' : 'Start one with: agent-vault start',
  );
}
