// Docker 29.5.1 to 29.8.1, and Debian 13's 26.1, cannot copy files into a container that has a file
// mounted inside a read-only folder, as a mask may be. On those, such a folder is mounted writable,
// and the runtime makes it read-only before the command starts.
import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { isWithin } from '../files/paths.js';
import { engineMessage } from './engine/failures.js';
import type { Mount } from './layout.js';

const MOUNT_TABLE = '/proc/self/mountinfo';

export function needsLateReadOnly(error: unknown): boolean {
  return /^openat .*: read-only file system$/s.test(engineMessage(error));
}

/** Gives the mounts to make, and the paths for the runtime. `written` are paths that we copy files to. */
export function readOnlyLate(
  mounts: Mount[],
  written: string[],
): { mounts: Mount[]; paths: string[] } {
  const late = mounts.filter(
    ({ target, readOnly }) =>
      readOnly &&
      mounts.some((other) => other.target !== target && isWithin(other.target, target)) &&
      !written.some((path) => isWithin(path, target) || isWithin(target, path)),
  );
  const points = hostMountPoints();
  return {
    mounts: mounts.map((mount) => (late.includes(mount) ? { ...mount, readOnly: false } : mount)),
    // The runtime leaves a disk that is mounted inside a path as it is.
    paths: late.flatMap(({ source, target }) =>
      [source, ...points.filter((point) => isWithin(point, source))].map((path) =>
        posix.join(target, posix.relative(source, path)),
      ),
    ),
  };
}

function hostMountPoints(): string[] {
  const table = existsSync(MOUNT_TABLE) ? readFileSync(MOUNT_TABLE, 'utf8') : '';
  return table
    .split('\n')
    .flatMap((line) => line.split(' ')[4] ?? [])
    .map((point) =>
      point.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
    );
}
