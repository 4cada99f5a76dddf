// Docker 29.5.1 to 29.8.1, and Debian 13's 26.1, cannot copy files into a container that has a file
// mounted inside a read-only folder, as a mask may be. On those, such a folder is mounted writable,
// and the runtime makes it read-only before the command starts.
import { posix } from 'node:path';
import { mountPoints } from '../../firewall/mounts.js';
import { isWithin } from '../files/paths.js';
import { engineMessage } from './engine/failures.js';
import type { Mount } from './layout.js';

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
  const points = [...(mountPoints('self') ?? [])];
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
