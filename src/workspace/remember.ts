import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { writeAtomic } from '../files/atomic.js';
import { makeVaultDir } from '../vault/folder.js';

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
