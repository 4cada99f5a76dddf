// What the host would run and we cannot protect: noted before the run, compared after it.
import { readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isWithin } from '../../files/paths.js';
import type { Mount } from '../../sandbox/layout.js';
import { attempt, digest, entriesAt, readPlain, realPath, statsAt } from '../../files/disk.js';
import { RUN_BY_HOST } from '../names.js';
import { agentProtection } from './protection.js';
import { gitFoldersIn, gitProtection } from './repositories.js';
import type { Roots } from './roots.js';
import { survey, type Survey } from './survey.js';

const DEEPEST = 6;
/** A file system's clock may be this coarse. */
const TICK_MS = 2000;

export interface Changes {
  files: string[];
  repositories: string[];
  unreadable: string[];
}

interface Snapshot {
  stamps: Map<string, string>;
  repositories: Set<string>;
  indexes: string;
}

/** Takes note of the present, and gives a way to ask what has changed since. */
export function noteChanges(
  tree: Survey,
  agentDir: Mount | undefined,
  roots: Roots,
): (now: Survey) => Promise<Changes> {
  const began = Date.now() - TICK_MS;
  const before = snapshot(tree, agentDir, roots);
  return async (now) => {
    const after = snapshot(now, agentDir, roots);
    const repositories = [...after.repositories].filter((path) => !before.repositories.has(path));
    // `git status` enters a repository in a dependency folder only if the index names it.
    if (after.indexes !== before.indexes) {
      const { dotGits } = await survey(now.skipped, () => false);
      repositories.push(...dotGits.filter((path) => (statsAt(path)?.ctimeMs ?? 0) > began));
    }
    const files = [...new Set([...before.stamps.keys(), ...after.stamps.keys()])].filter(
      (path) =>
        before.stamps.get(path) !== after.stamps.get(path) &&
        !repositories.some((folder) => isWithin(path, folder)),
    );
    const unreadable = now.unreadable.filter((path) => !tree.unreadable.includes(path));
    return { files, repositories, unreadable };
  };
}

function snapshot(tree: Survey, agentDir: Mount | undefined, roots: Roots): Snapshot {
  const stamps = new Map<string, string>();
  const entered = new Set<string>();
  const stamp = (path: string, only: RegExp | undefined, depth: number): void => {
    if (!statsAt(path)) return;
    const link = attempt(() => readlinkSync(path));
    if (link !== undefined) stamps.set(path, link);
    const real = realPath(path);
    const stats = roots.shows(real) ? statsAt(real) : undefined;
    if (real === undefined || !stats) return;
    if (!stats.isDirectory()) {
      const bytes = stats.isFile() ? attempt(() => readPlain(real)) : undefined;
      stamps.set(path, `${link ?? ''} ${stats.mode} ${bytes ? digest(bytes) : stats.ctimeMs}`);
    } else if (depth < DEEPEST && !(link !== undefined && entered.has(real))) {
      entered.add(real);
      for (const { name } of entriesAt(real))
        if (only?.test(name) ?? true) stamp(join(path, name), undefined, depth + 1);
    }
  };
  for (const path of tree.runByHost) stamp(path, RUN_BY_HOST.get(basename(path).toLowerCase()), 0);
  const folders = gitFoldersIn(tree, roots);
  for (const { protect, watch } of [
    gitProtection(tree, folders, roots),
    agentProtection(agentDir),
  ]) {
    for (const path of new Set([...protect.map((entry) => entry.path), ...watch])) {
      // Of a `.git` that is a link, only where it leads matters.
      stamp(path, undefined, tree.dotGits.includes(path) ? DEEPEST : 0);
    }
  }
  return {
    stamps,
    repositories: new Set([...tree.dotGits, ...tree.bare, ...folders]),
    indexes: folders.map((folder) => statsAt(join(folder, 'index'))?.ctimeMs).join(),
  };
}
