import { lstatSync } from 'node:fs';
import { dirname, join, posix, relative } from 'node:path';
import type { Mount } from '../sandbox/layout.js';
import { isWithin } from '../files/paths.js';

/** What a checkout runs, or builds images from. */
const CHECKOUT_PARTS = ['bin', 'dist', 'images', 'node_modules', 'package.json', 'Dockerfile'];

export function ownCode(packageRoot: string): string[] {
  const installedIn = /^.*?\/node_modules(?=\/)/.exec(packageRoot)?.[0];
  return installedIn ? [installedIn] : CHECKOUT_PARTS.map((part) => join(packageRoot, part));
}

/**
 * Mounts that keep the agent from editing this very program, when it is installed in a mounted
 * folder. Parts of it are loaded only in mid-run, and would run on the host with the vault open.
 */
export function protectOwnCode(packageRoot: string, mounts: Mount[]): Mount[] {
  const paths = ownCode(packageRoot);
  return mounts
    .filter(({ readOnly }) => !readOnly)
    .flatMap(({ source, target }) => {
      const at = (path: string, readOnly: boolean) => ({
        source: path,
        target: posix.join(target, relative(source, path)),
        readOnly,
      });
      return paths.filter(isPlain).flatMap((path) => {
        if (!isWithin(path, source)) return [];
        // A folder on the way could be moved aside, unless it is a mount point too.
        const pins: Mount[] = [];
        for (
          let folder = dirname(path);
          folder !== source && isWithin(folder, source);
          folder = dirname(folder)
        ) {
          pins.push(at(folder, false));
        }
        return [...pins, at(path, true)];
      });
    });
}

/** The engine would follow a link, to something that the agent is not meant to see. */
function isPlain(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() === false;
}
