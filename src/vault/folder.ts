import { chmodSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Failure, reasonOf } from '../errors.js';
import { type Lock, lockFolder } from './lock.js';

const STICKY = 0o1000;

/** The folder of the store, the services and the log. It may not exist yet. */
export function vaultDir(env: NodeJS.ProcessEnv = process.env): string {
  return resolve(env.AGENT_VAULT_DIR || join(homedir(), '.agent-vault'));
}

/** The folder as a person would write it. */
export function showVaultDir(dir: string): string {
  return dir === vaultDir({}) ? '~/.agent-vault/' : join(dir, '/');
}

export function makeVaultDir(dir: string): void {
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    // Making a folder like /tmp private would lock everyone else out of it.
    if (statSync(dir).mode & STICKY && readdirSync(dir).some((name) => !name.includes('vault'))) {
      throw new Error('the folder is shared with other users');
    }
    chmodSync(dir, 0o700);
  } catch (error) {
    throw unwritable(dir, error);
  }
}

/**
 * Runs `change` while no other process changes the vault folder, which is made if need be. A process
 * that stalls for long loses the lock; `checkLock` throws if so, and belongs just before a write.
 */
export async function withVaultLock<T>(
  dir: string,
  change: (checkLock: () => void) => T | Promise<T>,
): Promise<T> {
  makeVaultDir(dir);
  const lock = await lockFolder(dir).catch((error: unknown) => {
    throw unwritable(dir, error);
  });
  try {
    return await change(() => checkHeld(lock));
  } finally {
    lock.release();
  }
}

function checkHeld(lock: Lock): void {
  if (lock.held()) return;
  throw new Failure(
    'VAULT_LOCK_LOST',
    'Another command took over the vault while this one was stalled',
    'Nothing was changed. Try again.',
  );
}

function unwritable(dir: string, error: unknown): Failure {
  return new Failure(
    'VAULT_UNWRITABLE',
    `Cannot write to the vault at ${dir}: ${reasonOf(error)}`,
    'Check that it is a folder of your own and that its disk has room, or set AGENT_VAULT_DIR.',
  );
}
