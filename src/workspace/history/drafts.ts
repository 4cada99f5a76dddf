// The half-written files that a killed program has left in a project. They may hold secrets.
import { readdirSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { childOf, isDraft, onDisk, type Path } from '../../../firewall/copy/names.js';
import { isReachable, statsOf } from '../../../firewall/copy/reading.js';
import { attempt } from '../../files/disk.js';

/** No live run leaves a draft untouched for so long. */
const ABANDONED_MS = 2000;
const MOST_SEARCHED = 200_000;

const ageOf = (root: string, path: Path) =>
  attempt(() => Date.now() - (statsOf(root, path)?.ctimeMs ?? NaN)) ?? NaN;

export function removeAbandoned(root: string, drafts: Iterable<Path>): void {
  for (const path of drafts)
    attempt(() => {
      if (ageOf(root, path) > ABANDONED_MS && isReachable(root, path)) rmSync(onDisk(root, path));
    });
}

/** For a command that may come right after the kill: it waits until a new draft's age tells. */
export async function sweepDrafts(root: string): Promise<void> {
  const drafts = findDrafts(root);
  if (drafts.some((path) => ageOf(root, path) <= ABANDONED_MS)) await sleep(ABANDONED_MS + 50);
  removeAbandoned(root, drafts);
}

/** A draft comes before its change is noted, so no history says where it is. The top is searched first. */
function findDrafts(root: string): Path[] {
  const [folders, drafts]: [Path[], Path[]] = [[''], []];
  let searched = 0;
  for (const folder of folders) {
    const how = { encoding: 'latin1', withFileTypes: true } as const;
    const entries = attempt(() => readdirSync(onDisk(root, folder), how)) ?? [];
    for (const entry of entries) {
      if (isDraft(entry.name)) drafts.push(childOf(folder, entry.name));
      else if (entry.isDirectory() && !['.git', 'node_modules'].includes(entry.name))
        folders.push(childOf(folder, entry.name));
    }
    if ((searched += entries.length) > MOST_SEARCHED) break;
  }
  return drafts;
}
