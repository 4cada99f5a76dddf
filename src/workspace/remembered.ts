import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeAtomic } from '../files/atomic.js';
import { checkFolderVersion, makeVersionedFolder } from '../vault/files.js';
import { makeVaultDir } from '../vault/folder.js';
import { digest, readPlain, attempt, statsAt } from '../files/disk.js';

/** Saves something for a later run, at a path in the vault's folder. */
export async function remember(
  vaultDir: string,
  path: string,
  data: string | Buffer,
): Promise<void> {
  makeVaultDir(vaultDir);
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  await writeAtomic(path, data, 0o600);
}

/**
 * Paths that were kept from the agent for a reason that it can take away, and that must be so in the
 * next run too. `linked` files were masked because a link such as `.env` led to them, and `private`
 * folders were left out because git ignored them.
 */
export class RememberedPaths {
  readonly #file: string;
  paths: Set<string>;

  constructor(
    private readonly vaultDir: string,
    kind: 'linked' | 'private',
    project: string,
  ) {
    this.#file = join(vaultDir, kind, digest(project).slice(0, 32));
    checkFolderVersion(dirname(this.#file));
    const text = attempt(() => readPlain(this.#file, 2 ** 26))?.toString() ?? '';
    this.paths = new Set(text.split('\0').filter(Boolean));
  }

  async add(paths: string[]): Promise<void> {
    if (paths.every((path) => this.paths.has(path))) return;
    this.paths = new Set([...[...this.paths].filter((path) => statsAt(path)), ...paths]);
    await remember(this.vaultDir, this.#file, [...this.paths].join('\0'));
    makeVersionedFolder(dirname(this.#file));
  }
}
