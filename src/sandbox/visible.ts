// An engine in a VM may lack a mount's source, or have an empty folder of its own at that path.
import { opendirSync, statSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { posix } from 'node:path';
import type { Container } from 'dockerode';
import { Failure } from '../errors.js';
import { isWithin } from '../files/paths.js';
import type { Engine } from './engine/engine.js';
import type { Mount } from './layout.js';
import type { Sandbox } from './spec.js';
import { hasPath } from './containers.js';

/** Go's mark of a folder, in a file's mode. */
const FOLDER_BIT = 2 ** 31;
/** A shared disk may keep only whole seconds. */
const SAME_TIME_MS = 1000;

/** Docker refuses a source that it lacks. Podman makes an empty folder of it, so there each is checked. */
export async function checkVisible(
  { podman, mountsLate }: Engine,
  container: Container,
  { copy, mounts, state: { kind, target } }: Sandbox,
  withOverlays: Mount[],
): Promise<void> {
  if (mountsLate) return;
  const sources = podman ? [...mounts] : mounts.slice(0, copy ? 0 : 1);
  if (podman) {
    if (typeof kind === 'object' && 'hostFolder' in kind)
      sources.push({ source: kind.hostFolder, target, readOnly: false });
    // The masks are all in one folder.
    const isElsewhere = (one: Mount) => !sources.some(({ source }) => isWithin(one.source, source));
    sources.push(...withOverlays.filter(isElsewhere).slice(0, 1));
  }
  await Promise.all(
    sources.map(async (mount) => {
      // Only a plain no counts: Podman cannot answer for a file that is a mount of its own.
      if (!(await isSeen(container, mount, podman).catch(() => true))) throw unseen(mount.source);
    }),
  );
}

async function isSeen(container: Container, { source, target }: Mount, podman: boolean) {
  const before = statSync(source, { throwIfNoEntry: false });
  if (!before) return false;
  if (!before.isDirectory()) return (await statIn(container, target)).mode < FOLDER_BIT;
  const folder = opendirSync(source);
  const sample = folder.readSync()?.name;
  folder.closeSync();
  if (sample !== undefined) return hasPath(container, posix.join(target, sample));
  if (!podman) return true;
  const theirs = Date.parse((await statIn(container, target)).mtime);
  return theirs > before.mtimeMs - SAME_TIME_MS && theirs < statSync(source).mtimeMs + SAME_TIME_MS;
}

async function statIn(container: Container, path: string) {
  const { headers } = ((await container.infoArchive({ path })) as IncomingMessage).resume();
  const said = Buffer.from(String(headers['x-docker-container-path-stat']), 'base64');
  return JSON.parse(said.toString()) as { mode: number; mtime: string };
}

export function unseen(source: string): Failure {
  return new Failure(
    'MOUNT_UNSEEN',
    `The Docker engine cannot see ${source}`,
    "Share that folder with the engine's VM (Docker Desktop: File sharing; Colima: --mount; Podman: podman machine init --volume), or work under your home folder.",
  );
}
