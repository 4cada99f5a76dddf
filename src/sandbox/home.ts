// A home folder that is a volume: a project's, which lasts, or one run's.
import { posix } from 'node:path';
import { unpack } from './archive.js';
import { removeContainer } from './containers.js';
import type { Engine } from './engine/engine.js';
import { unlessMissing } from './engine/failures.js';
import { HOME, volumeMount } from './layout.js';
import { labels } from './leftovers.js';
import { hasVolume } from './volumes.js';

const STATE = 'agent-vault.state';

/** Each user has a home of its own, since the files are that user's. No sweep removes it. */
export async function projectHome(
  { docker }: Engine,
  { id, project }: { id: string; project: string },
  uid: number,
): Promise<string> {
  const Name = `agent-vault-home-${id}-${uid}`;
  await docker.createVolume({ Name, Labels: { [STATE]: id, 'agent-vault.project': project } });
  return Name;
}

export async function runHome({ docker }: Engine, runId: string): Promise<string> {
  const Name = `agent-vault-home-${runId}`;
  await docker.createVolume({ Name, Labels: labels(runId) });
  return Name;
}

export async function homesOf({ docker }: Engine, id: string): Promise<string[]> {
  const { Volumes } = await docker.listVolumes({ filters: { label: [`${STATE}=${id}`] } });
  return ((Volumes as typeof Volumes | null) ?? []).map(({ Name }) => Name);
}

/** A file's text, by way of a container that never starts. The volume is mounted at `at`. */
export async function readFromVolume(
  engine: Engine,
  {
    image,
    runId,
    volume,
    at = HOME,
  }: { image: string; runId: string; volume: string; at?: string },
  path: string,
): Promise<string | undefined> {
  if (!(await hasVolume(engine, volume))) return undefined;
  const container = await engine.docker.createContainer({
    Image: image,
    Labels: labels(runId),
    HostConfig: { NetworkMode: 'none', Mounts: [{ ...volumeMount(volume, at), ReadOnly: true }] },
  });
  try {
    const archive = await unlessMissing(container.getArchive({ path }));
    const name = `/${posix.basename(path)}`;
    return archive && (await unpack(archive, [name])).get(name)?.toString();
  } finally {
    // The run need not wait for this, and a later sweep makes up for it.
    removeContainer(container).catch(() => undefined);
  }
}
