// What lasts between a project's runs: its home folders and its copies at rest.
import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../errors.js';
import type { Engine } from '../sandbox/engine/engine.js';
import { statusOf, unlessMissing } from '../sandbox/engine/failures.js';
import { homesOf } from '../sandbox/home.js';
import { volumeSizes } from '../sandbox/volumes.js';
import { projectFolders, ProjectRecord, readRecord } from '../vault/projects.js';
import { volumeOf } from '../workspace/copy/record.js';
import { restingCopies } from '../workspace/copy/resting.js';
import { attempt } from '../files/disk.js';

export interface ProjectState {
  project: string;
  /** Names its volumes. It is random, since two machines may have one engine and the same paths. */
  id: string;
  /** The day of its last run. */
  used: string;
}

const recordOf = (vaultDir: string, project: string) =>
  new ProjectRecord<Omit<ProjectState, 'project'>>(vaultDir, project, 'state');

export async function useState(vaultDir: string, project: string): Promise<ProjectState> {
  const [record, used] = [recordOf(vaultDir, project), new Date().toISOString().slice(0, 10)];
  const known = record.read();
  const { id } =
    known?.used === used
      ? known
      : await record.update((old) => ({ id: old?.id ?? randomBytes(8).toString('hex'), used }));
  return { project, id, used };
}

/** The one that was used last comes first. */
export function allStates(vaultDir: string): ProjectState[] {
  return projectFolders(vaultDir)
    .flatMap(
      (folder) =>
        attempt(() => readRecord(join(folder, 'state.json')) as ProjectState | undefined) ?? [],
    )
    .map(({ project, id, used }) => ({ project, id, used }))
    .sort((a, b) => b.used.localeCompare(a.used));
}

/** In bytes, on this engine. */
export async function measureStates(engine: Engine, vaultDir: string, states: ProjectState[]) {
  const sizes = await volumeSizes(engine);
  const sum = (volumes: string[]) =>
    volumes.reduce((bytes, name) => bytes + (sizes.get(name) ?? 0), 0);
  return Promise.all(
    states.map(async ({ project, id, used }) => ({
      project,
      used,
      homeBytes: sum(await homesOf(engine, id)),
      copyBytes: sum(restingCopies(vaultDir, project).map(({ facts }) => volumeOf(facts))),
    })),
  );
}

/** A copy at rest holds no work that the project lacks. What another engine has stays, and is still listed. */
export async function removeState(
  engine: Engine,
  vaultDir: string,
  { project, id }: ProjectState,
): Promise<void> {
  const remove = (name: string) =>
    unlessMissing(engine.docker.getVolume(name).remove()).catch((error: unknown) => {
      if (statusOf(error) !== 409) throw error;
      throw new Failure(
        'VOLUME_BUSY',
        `A container still uses the state of ${project}`,
        `End its runs, which \`agent-vault ps\` lists. One that --keep kept is found with: docker ps -a --filter volume=${name}`,
      );
    });
  for (const home of await homesOf(engine, id)) await remove(home);
  for (const { folder, facts } of restingCopies(vaultDir, project)) {
    if (facts.engine.id !== engine.id) continue;
    await remove(volumeOf(facts));
    rmSync(folder, { recursive: true, force: true });
  }
  if (restingCopies(vaultDir, project).length === 0)
    rmSync(recordOf(vaultDir, project).path, { force: true });
}
