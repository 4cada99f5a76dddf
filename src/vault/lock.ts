// A writer leaves a claim in the folder, then looks for others': of two that overlap, at least one
// sees the other and steps back. Each claim has a name of its own, so removing a dead one can never
// remove a live one, which is how locks on one fixed name fail when several writers are waiting.
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning, processSpace } from './processes.js';

const CLAIM = /^vault\.lock\.([0-9a-f]+)\.(\d+)\.[0-9a-f]+$/;
/** For a holder that is stopped, or whose process can't be seen from here. */
const ABANDONED_AFTER_MS = 20_000;
const KEEP_ALIVE_MS = 2000;

export interface Lock {
  /** False once another writer has taken this one for dead. */
  held(): boolean;
  /** Shows that a holder who waits for something else is alive. */
  renew(): void;
  release(): void;
}

/** Waits until no other writer holds the folder. */
export async function lockFolder(dir: string): Promise<Lock> {
  const space = processSpace();
  for (let patience = 4; ; patience = Math.min(patience * 2, 200)) {
    const name = `vault.lock.${space}.${process.pid}.${randomBytes(8).toString('hex')}`;
    const claim = join(dir, name);
    const release = () => rmSync(claim, { force: true });
    writeFileSync(claim, '', { flag: 'wx', mode: 0o600 });
    const rivals = readdirSync(dir).filter((other) => other !== name && CLAIM.test(other));
    const dead = rivals.filter((rival) => isAbandoned(dir, rival, space));
    for (const rival of dead) rmSync(join(dir, rival), { force: true });
    if (dead.length === rivals.length)
      return { held: () => existsSync(claim), renew: () => touch(claim), release };
    release();
    await sleep(Math.random() * patience);
  }
}

/** For work that may wait for a person or a server. Its lock is not taken for abandoned meanwhile. */
export async function whileLocked<T>(dir: string, work: () => Promise<T>): Promise<T> {
  const lock = await lockFolder(dir);
  const alive = setInterval(() => lock.renew(), KEEP_ALIVE_MS);
  try {
    return await work();
  } finally {
    clearInterval(alive);
    lock.release();
  }
}

function touch(claim: string): void {
  try {
    utimesSync(claim, new Date(), new Date());
  } catch {
    // It was taken for dead, as `held` tells.
  }
}

function isAbandoned(dir: string, name: string, ourSpace: string): boolean {
  const [, space, pid] = CLAIM.exec(name) ?? [];
  if (space === ourSpace && !isRunning(Number(pid))) return true;
  const made = statSync(join(dir, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return Math.abs(Date.now() - made) > ABANDONED_AFTER_MS;
}
