// When the host replaces a file, the kernel drops every mount that was on it.
import { closeSync, type Stats, watch } from 'node:fs';
import { basename, dirname } from 'node:path';
import { Failure } from '../../errors.js';
import type { Mounted, Shield } from './setting.js';
import { attempt, identityOf, openPlain, statsAt } from '../../files/disk.js';
import type { Roots } from './roots.js';

/** For file systems that send no events, and for when the system has no watcher left. */
const POLL_MS = 200;

interface Guarded {
  masks: { path: string; stats: Stats }[];
  protectedPaths: string[];
  pins: string[];
}

/** Stops the run when a mask is lost, and warns when a path's protection is. */
export function guard(
  { masks, protectedPaths, pins }: Guarded,
  roots: Roots,
  { abort, notify }: Mounted,
): { release: () => void; watchMasks: Shield['watchMasks'] } {
  const checks = new Map<string, (now: Stats | undefined) => boolean>();
  const isSame = (now?: Stats, then?: Stats) => now && then && identityOf(now) === identityOf(then);
  for (const path of [...pins, ...protectedPaths]) {
    const then = statsAt(path);
    checks.set(path, (now) => {
      // Another run's agent could do this before our mounts are made, and the engine would follow.
      if (now?.isSymbolicLink()) abort(becameLink(roots.name(path)));
      else if (!now || isSame(now, then)) return true;
      else if (protectedPaths.includes(path))
        notify(
          `WARNING: ${roots.name(path)} was replaced on the host, so it is no longer read-only`,
        );
      return false;
    });
  }
  for (const { path, stats } of masks) {
    checks.set(path, (now) => {
      if (isSame(now, stats)) return true;
      abort(maskLost(roots.name(path)));
      return false;
    });
  }
  const checkAll = () => {
    for (const [path, holds] of checks) if (!holds(statsAt(path))) checks.delete(path);
  };

  const paths = [...checks.keys()];
  // While a file is open, its inode's number cannot go to the file that replaces it.
  // A pipe is not opened, since that would have its other end send the secrets.
  const held = paths.flatMap((path) =>
    statsAt(path)?.isFIFO() ? [] : (attempt(() => openPlain(path)) ?? []),
  );
  const names = new Set(paths.map((path) => basename(path)));
  const watchers = [...new Set(paths.map((path) => dirname(path)))].map((folder) =>
    attempt(() =>
      watch(folder, { persistent: false }, (_, name) => {
        if (name === null || names.has(name)) checkAll();
      }).on('error', checkAll),
    ),
  );
  const timer = setInterval(checkAll, POLL_MS).unref();
  checkAll();
  const release = () => {
    clearInterval(timer);
    for (const watcher of watchers) watcher?.close();
    for (const fd of held) closeSync(fd);
  };
  // An engine may drop a mount of its own accord, which shows only inside.
  const mounted = masks.flatMap(({ path }) =>
    roots.viewsOf(path).map(({ target }) => ({ path, target })),
  );
  const watchMasks: Shield['watchMasks'] = (watchMounts) =>
    watchMounts(
      mounted.map(({ target }) => target),
      (index) => {
        checkAll();
        abort(unmounted(roots.name(mounted[index]?.path ?? '')));
      },
    );
  return { release, watchMasks };
}

function maskLost(name: string): Failure {
  return new Failure(
    'MASK_LOST',
    `${name} was replaced or removed on the host, which lifts its mask, so the run was stopped`,
    'The agent had a moment in which to read the new file. Start the run again, with --workspace=copy if you want to save such a file during a run.',
  );
}

function unmounted(name: string): Failure {
  return new Failure(
    'MASK_LOST',
    `The mask of ${name} is no longer mounted in the sandbox, so the run was stopped`,
    'The agent had a moment in which to read the real file. Start the run again with --workspace=copy, which needs no such mount.',
  );
}

function becameLink(name: string): Failure {
  return new Failure(
    'MOUNT_REPLACED',
    `${name} was replaced by a link, so the run was stopped`,
    'Check where the link leads, and whether another run made it. Then start the run again.',
  );
}
