// The host's folders that the sandbox shows, and the mounts that we lay over them.
import { basename, dirname, relative } from 'node:path';
import { printable } from '../../cli/terminal.js';
import { isWithin } from '../../files/paths.js';
import type { Mount } from '../../sandbox/layout.js';
import type { Glob } from '../globs.js';
import { listOf } from '../wording.js';

export class Roots {
  constructor(
    readonly project: string,
    readonly mounts: Mount[],
  ) {}

  /** Each place at which the sandbox shows a real path of the host. */
  viewsOf(path: string): { root: Mount; target: string }[] {
    return this.mounts.flatMap((root) => {
      if (!isWithin(path, root.source)) return [];
      const target = root.target + path.slice(root.source.length);
      const covered = this.mounts.some(
        (other) => other.target.length > root.target.length && isWithin(target, other.target),
      );
      return covered ? [] : [{ root, target }];
    });
  }

  shows(path: string | undefined): path is string {
    return path !== undefined && this.viewsOf(path).length > 0;
  }

  matches(glob: Glob, path: string): boolean {
    return this.viewsOf(path).some(({ root, target }) =>
      glob.matches(relative(root.source, path) || basename(path), path, target),
    );
  }

  /** A path within the nearest mount. The folders above that say nothing about a file. */
  inner(path: string): string {
    const { length } = this.#nearest(path);
    return path.slice(length + 1) || basename(path);
  }

  /** The same, after the name of a `--mount`, which may be `secrets`. */
  told(path: string): string {
    const source = this.#nearest(path);
    return source === this.project ? this.inner(path) : path.slice(source.lastIndexOf('/') + 1);
  }

  #nearest(path: string): string {
    let nearest = '';
    // As `isWithin`, which costs too much for every file of a large project.
    for (const { source } of this.mounts) {
      const isIn = (path[source.length] ?? '/') === '/' && path.startsWith(source);
      if (isIn && source.length > nearest.length) nearest = source;
    }
    return nearest;
  }

  /** A path as the user would write it. */
  name(path: string): string {
    const { project } = this;
    return printable(isWithin(path, project) ? relative(project, path) || '.' : path);
  }

  list(paths: Iterable<string>, most = 20): string {
    return listOf(
      [...paths].map((path) => this.name(path)),
      most,
    );
  }

  /**
   * Makes `protectedPaths` read-only and shows each mask's copy in its file's place. A mount point cannot be
   * renamed, so each folder on the way is pinned: mounted on itself. Otherwise the agent could move
   * one to where the next run does not look, and put its own in the place.
   */
  overlay(
    protectedPaths: string[],
    masks: { path: string; copy: string; editable: boolean }[],
  ): { mounts: Mount[]; pins: string[] } {
    const mounts = new Map<string, Mount>();
    const pins = new Set<string>();
    const isProtected = (path: string) => protectedPaths.some((one) => isWithin(path, one));
    const inPlace = protectedPaths.map((path) => ({ path, copy: path, editable: false }));
    for (const { path, copy, editable } of [...inPlace, ...masks]) {
      for (const { root, target } of this.viewsOf(path)) {
        const readOnly = root.readOnly || !editable || isProtected(path);
        mounts.set(target, { source: copy, target, readOnly });
        if (root.readOnly) continue;
        for (let pin = dirname(path); pin.length > root.source.length; pin = dirname(pin)) {
          if (isProtected(pin)) continue;
          const at = root.target + pin.slice(root.source.length);
          mounts.set(at, { source: pin, target: at, readOnly: false });
          pins.add(pin);
        }
      }
    }
    const outerFirst = [...mounts.values()].sort((a, b) => a.target.length - b.target.length);
    return { mounts: outerFirst, pins: [...pins] };
  }
}
