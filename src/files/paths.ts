import { readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';

/** As many links as Linux follows. */
const MOST_LINKS = 40;

/** Whether `path` is `folder` or lies inside it. */
export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(folder.replace(/\/?$/, '/'));
}

export function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** Where a path leads, even if nothing is there yet. */
export function followLinks(path: string): string {
  for (let links = 0; links < MOST_LINKS; links++) {
    try {
      path = join(realpathSync.native(dirname(path)), basename(path));
      const link = readlinkSync(path);
      // Not `join`, which would drop a `..` that comes after another link.
      path = isAbsolute(link) ? link : dirname(path) + sep + link;
    } catch {
      // Not a link. If it can't be reached either, opening it will say why.
      break;
    }
  }
  return path;
}

/**
 * Gives a test of whether a path passes through one of these folders. Each step counts, since a link
 * in them may lead out again. A folder that holds `home` does not: the user's own files are there.
 */
export function passesThrough(folders: string[], home: string): (path: string) => boolean {
  const tops = folders.map(followLinks).filter((top) => !isWithin(followLinks(home), top));
  const known = new Map<string, boolean>();
  const passes = (path: string): boolean => {
    if (tops.length === 0 || dirname(path) === path) return false;
    const answer =
      known.get(path) ??
      (passes(dirname(path)) || tops.some((top) => isWithin(followLinks(path), top)));
    known.set(path, answer);
    return answer;
  };
  return passes;
}
