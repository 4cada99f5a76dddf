import { join } from 'node:path';
import { digest, statsAt, textAt } from './disk.js';
import { remember } from './remember.js';

/**
 * The files that were masked only because a link such as `.env` led to them. A link cannot be held
 * in place, so without this the agent could remove it and read the file in the next run.
 */
export class LinkedFiles {
  readonly #path: string;
  readonly paths: string[];

  constructor(
    private readonly vaultDir: string,
    project: string,
  ) {
    const name = digest(project).slice(0, 32);
    this.#path = join(vaultDir, 'linked', name);
    this.paths = textAt(this.#path).split('\0').filter(Boolean);
  }

  async add(paths: string[]): Promise<void> {
    const added = paths.filter((path) => !this.paths.includes(path));
    if (added.length === 0) return;
    const all = [...this.paths.filter((path) => statsAt(path)), ...added];
    await remember(this.vaultDir, this.#path, all.join('\0'));
  }
}
