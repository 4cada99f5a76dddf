// A secret that its server replaces at each use, and may revoke for good if an old one is used again.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomic } from '../files/atomic.js';
import { whileLocked } from './lock.js';
import { readValues, updateVault } from './store.js';

/** The file `origin` holds this, then the hashes of the first value and of the last two. */
const VERSION = '1';

const folderOf = (dir: string, key: string) => join(dir, 'rotating', key);
const hashOf = (value: string) => createHash('sha256').update(value).digest('hex');

/**
 * Names the value from which this one descends. So a run can tell another run's rotation, after
 * which its access token is still good, from a new login, which may be another account's.
 */
export function originOf(dir: string, key: string, value: string): string {
  try {
    const [version, origin = '', ...heirs] = readFileSync(
      join(folderOf(dir, key), 'origin'),
      'utf8',
    ).split(' ');
    if (version === VERSION && heirs.includes(hashOf(value))) return origin;
  } catch {
    // It was never rotated.
  }
  return hashOf(value);
}

/** The wait for the server is under a lock of the key's own, so that it holds up no other command. */
export async function useRotating<T>(
  dir: string,
  key: string,
  use: (current: string | undefined, keep: (next: string) => Promise<void>) => Promise<T>,
): Promise<T> {
  const folder = folderOf(dir, key);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return whileLocked(folder, () => {
    let current = readValues(dir).get(key);
    return use(current, async (next) => {
      const old = current ?? '';
      const line = [VERSION, originOf(dir, key, old), hashOf(old), hashOf(next)].join(' ');
      // Its loss costs another run one renewal, and must not cost the login.
      await writeAtomic(join(folder, 'origin'), line, 0o600).catch(() => undefined);
      await updateVault(dir, (vault) => {
        // What the user has set or removed meanwhile stands.
        if (readValues(dir).get(key) === old) vault.set(key, next);
      });
      current = next;
    });
  });
}
