// Which files the commands may touch.
import { type Stats, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { type DecodedText, Failure, followLinks, readTextFile, vaultDir } from '../../core.js';
import { type Finder, inFile } from './find.js';

export const SIZE_LIMIT = 32 * 2 ** 20;

export function readUserFile(path: string): Promise<DecodedText> {
  refuseVaultFile(path);
  return readTextFile(path, SIZE_LIMIT);
}

/** A link's own name may tell nothing, where that of the file that it leads to does. */
export function inUserFile(path: string, find: Finder): Finder {
  const real = followLinks(path);
  return inFile(path, real === resolve(path) ? find : inFile(real, find));
}

/** Refuses the vault in use and the default one, by any path, link or hard link. */
export function refuseVaultFile(path: string): void {
  const [target, file] = [followLinks(path), statIfThere(path)];
  const isSameFile = (other?: Stats) => file && other?.dev === file.dev && other.ino === file.ino;
  for (const dir of [vaultDir(), vaultDir({})]) {
    if (
      target.startsWith(followLinks(dir) + sep) ||
      ['vault.key', 'vault.json'].some((name) => isSameFile(statIfThere(join(dir, name))))
    ) {
      throw new Failure(
        'VAULT_FILE',
        `${path} is one of the vault's own files`,
        'To see which secrets exist, run: agent-vault list',
      );
    }
  }
}

export function statIfThere(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
