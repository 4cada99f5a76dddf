// Which of the host's files may come along. A set-up may be linked into a folder that an agent works in,
// and that agent could point a link there at any file of the user's.
import { readlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isWithin } from '../../files/paths.js';
import { projectFolders, readRecord } from '../../vault/projects.js';
import { attempt, realPath, statsAt } from '../../files/disk.js';

const MOST_LINKS = 40;

export class Reach {
  #projects: string[] | undefined;
  readonly #barred: string[];

  /** `logins` never come, under any name. */
  constructor(
    private readonly vaultDir: string,
    private readonly project: string,
    logins: string[],
  ) {
    this.#barred = [vaultDir, ...logins].flatMap((path) => realPath(path) ?? []);
  }

  /** The real path, or nothing if it may not come. `from` is the real folder that `path` is relative to. */
  follow(path: string, from = '/'): string | undefined {
    const names = path.split('/').filter(Boolean);
    const bounds: string[] = [];
    let at = path.startsWith('/') ? '/' : from;
    for (let links = 0, name; (name = names.shift()) !== undefined;) {
      const next = join(at, name);
      const target = statsAt(next)?.isSymbolicLink()
        ? attempt(() => readlinkSync(next))
        : undefined;
      if (target === undefined) at = next;
      else if (links++ === MOST_LINKS) return undefined;
      else {
        bounds.push(...this.#projectsAround(at));
        names.unshift(...target.split('/').filter(Boolean));
        if (target.startsWith('/')) at = '/';
      }
    }
    return bounds.every((top) => isWithin(at, top)) &&
      !this.#barred.some((barred) => isWithin(at, barred))
      ? at
      : undefined;
  }

  /** For a file that another one names. */
  followFrom(namer: string, path: string): string | undefined {
    const real = this.follow(resolve(dirname(namer), path));
    return real && this.#projectsAround(namer).every((top) => isWithin(real, top))
      ? real
      : undefined;
  }

  isAgentsToWrite(real: string): boolean {
    return this.#projectsAround(real).length > 0;
  }

  #projectsAround(path: string): string[] {
    this.#projects ??= [
      this.project,
      ...projectFolders(this.vaultDir).flatMap(
        (folder) => attempt(() => readRecord(join(folder, 'state.json'))?.project) ?? [],
      ),
    ];
    return this.#projects.filter((top) => isWithin(path, top));
  }
}
