// The key itself never changes, and it is in its new place before it leaves the old. So after a crash
// at any step, whichever place `findKey` names opens the store.
import { createHash } from 'node:crypto';
import { realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, reasonOf } from '../../errors.js';
import { removeDrafts, writeAtomic } from '../../files/atomic.js';
import { followLinks } from '../../files/paths.js';
import { withVaultLock } from '../folder.js';
import { readVault, updateVault, vaultExists } from '../store.js';
import { removeFromKeychain, toKeychain } from './keychain.js';
import {
  checkOf,
  ENVELOPE_FILE,
  fetchKey,
  findKey,
  KEY_FILE,
  type KeyRecord,
  openKey,
  type Place,
  readKeyRecord,
  RECORD_FILE,
  RECORD_VERSION,
} from './place.js';

interface Person {
  /** Asks for a new phrase, and gives an envelope of the key. */
  lock: (hex: string) => Promise<string>;
  /** Is told of each copy that stays behind. */
  warn: (line: string) => void;
}

/** Gives the place that the key was in. */
export async function moveKey(dir: string, to: Place, { lock, warn }: Person) {
  // With no store, an older release would make a new vault under a new key.
  if (!vaultExists(dir)) await updateVault(dir, () => undefined);
  const before = findKey(dir);
  // A key that does not open the store is not worth moving, and `before` is there if it does.
  readVault(dir);
  if (!before) throw interfered();
  const key = openKey(dir, before);
  const [hex, check] = [key.toString('hex'), checkOf(key)];
  // A copy of the folder gets an item of its own, so that neither can remove the other's.
  const account = createHash('sha256')
    .update(check + realpathSync(dir))
    .digest('hex')
    .slice(0, 32);
  const record: KeyRecord | undefined =
    to === 'keychain'
      ? { place: to, check, account }
      : to === 'file'
        ? undefined
        : { place: to, check };

  // What waits for a person comes before the lock.
  const envelope = to === 'phrase' ? await lock(hex) : undefined;
  if (to === 'keychain') toKeychain(account, hex);

  await withVaultLock(dir, async (checkLock) => {
    if (JSON.stringify(findKey(dir)) !== JSON.stringify(before)) throw interfered();
    if (record?.place === 'keychain') fetchKey(dir, record);
    const left = leftRecord(dir);
    const path = (name: string) => join(dir, name);
    checkLock();
    if (envelope !== undefined) await writeAtomic(path(ENVELOPE_FILE), envelope, 0o600);
    if (record) {
      const text = JSON.stringify({ version: RECORD_VERSION, ...record }, null, 2);
      await writeAtomic(path(RECORD_FILE), `${text}\n`, 0o600);
    } else await writeAtomic(path(KEY_FILE), hex, 0o600);

    checkLock();
    const target = followLinks(path(KEY_FILE));
    if (record && target !== join(realpathSync(dir), KEY_FILE))
      warn(`${KEY_FILE} was a link, and the key is still in ${target}. Remove that file yourself`);
    rmSync(path(record ? KEY_FILE : RECORD_FILE), { force: true });
    if (to !== 'phrase') rmSync(path(ENVELOPE_FILE), { force: true });
    // A killed move's draft may hold the key.
    removeDrafts(dir);
    if (left?.place !== 'keychain') return;
    if (left.account !== account)
      warn(
        `the keychain's item ${left.account} was made for this vault in another folder, and stays. Remove it if no copy needs it`,
      );
    else if (to !== 'keychain') {
      try {
        removeFromKeychain(account);
      } catch (error) {
        warn(`${reasonOf(error)}. Remove it yourself`);
      }
    }
  });
  return before.place;
}

/** Beside a key file, a damaged record is only a leftover. */
function leftRecord(dir: string): KeyRecord | undefined {
  try {
    return readKeyRecord(dir);
  } catch {
    return undefined;
  }
}

function interfered(): Failure {
  return new Failure('VAULT_CHANGED', "Another command moved the vault's key", 'Try again.');
}
