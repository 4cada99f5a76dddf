// Which files the commands may touch.
import { type Stats, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { type DecodedText, Failure, followLinks, readTextFile, vaultDir } from '../../core.js';

export const SIZE_LIMIT = 32 * 2 ** 20;

export function readUserFile(path: string): Promise<DecodedText> {
  refuseVaultFile(path);
  return readTextFile(path, SIZE_LIMIT);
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
