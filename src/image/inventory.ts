// Our images on an engine. They are known by name, since a label passes to what a user builds on them.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../sandbox/engine/engine.js';
import { statusOf, unlessMissing } from '../sandbox/engine/failures.js';
import { attempt, statsAt } from '../files/disk.js';
import { KINDS, type Recipe } from './recipes.js';

export const ABOUT = 'agent-vault.about';
/** A killed build leaves its settings. */
const OURS = new RegExp(
  `^(?:localhost/|docker\\.io/)?(agent-vault/(?:${KINDS.join('|')}|settings):[0-9a-f]{12})$`,
);
export const RECENT_DAYS = 7;

export interface OwnImage {
  name: string;
  about: string;
  /** With the layers that it shares with others. */
  bytes: number;
  built: string;
  /** When a run of this vault's last had it, or an image made from it. */
  used: string | null;
}

const markOf = (vaultDir: string, name: string) =>
  join(vaultDir, 'images', name.replace(/^.*\//, '').replace(':', '-'));

export const lineOf = ({ tag, needs }: Recipe): string[] => [tag, ...needs.flatMap(lineOf)];

/** An engine does not know when an image was last used. */
export function markUsed(vaultDir: string, names: string[]): void {
  if (!statsAt(vaultDir)) return;
  attempt(() => {
    mkdirSync(join(vaultDir, 'images'), { recursive: true, mode: 0o700 });
    for (const name of names) writeFileSync(markOf(vaultDir, name), '', { mode: 0o600 });
  });
}

/** The newest first. */
export async function ownImages({ docker }: Engine, vaultDir: string): Promise<OwnImage[]> {
  const listed = (await docker.listImages()).sort((a, b) => b.Created - a.Created);
  return listed.flatMap(({ RepoTags, Labels, Size, Created }) =>
    (RepoTags ?? [])
      .flatMap((tag) => OURS.exec(tag)?.[1] ?? [])
      .map((name) => ({
        name,
        about: (Labels as typeof Labels | null)?.[ABOUT] ?? '',
        bytes: Size,
        built: new Date(Created * 1000).toISOString(),
        used: statsAt(markOf(vaultDir, name))?.mtime.toISOString() ?? null,
      })),
  );
}

export const isRecent = ({ used }: OwnImage): boolean =>
  used !== null && Date.now() - Date.parse(used) < RECENT_DAYS * 86_400_000;

/** Gives false if a container has the image. Layers that another image has stay. */
export async function removeImage(
  { docker }: Engine,
  vaultDir: string,
  name: string,
): Promise<boolean> {
  try {
    // The engine itself objects only to the removal of an image's last name.
    const containers = await docker.listContainers({ all: true });
    if (containers.some(({ Image }) => Image.endsWith(name))) return false;
    await unlessMissing(docker.getImage(name).remove());
  } catch (error) {
    if (statusOf(error) === 409) return false;
    throw error;
  }
  rmSync(markOf(vaultDir, name), { force: true });
  return true;
}
