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
