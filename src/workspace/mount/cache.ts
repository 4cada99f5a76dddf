// What one run's search remembers for the next, in the vault's folder.
import { readFileSync, rmSync, type Stats, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Searching } from './setting.js';
import { attempt, digest, entriesAt, statsAt } from '../../files/disk.js';
import { remember } from '../remembered.js';
import { SEARCH_VERSION } from '../secrets/detect.js';

/** A file changed this recently could change again within the same tick of its clock. */
const SETTLED_MS = 2000;
/** Opening a file costs about as much as searching this many bytes. */
const OPENING = 1024;
const WORTH_SAVING = 256 * OPENING;
const UNUSED_MS = 30 * 86_400_000;

/** Enough of a hash for one number. It is never 0. */
export const markOf = (hash: string): number => parseInt(hash.slice(0, 12), 16) + 1;

/** Why a file needs no mask. One that git has is given as the mark of its blob. */
export const [HOLDS_NOTHING, HOLDS_NO_KNOWN] = [0, -1];

/** The files that need no mask, by inode and change time, which the agent cannot set. */
export class CleanFiles {
  /** Git's indexes are as they were, so what they had then they still have. */
  readonly isStagedAlike: boolean;
  readonly #path: string;
  /** The indexes' mark, and then an inode, a stamp and a reason for each file. */
  readonly #before: Float64Array;
  readonly #now: number[];
  readonly #places = new Map<number, number>();
  readonly #settled = Date.now() - SETTLED_MS;
  #searched = 0;

  constructor(
    private readonly mounted: Searching,
    indexes: string,
  ) {
    const { vaultDir, mounts, secrets } = mounted;
    const about = [
      SEARCH_VERSION,
      mounts.map(({ source }) => source),
      [...secrets.values()].sort(),
    ];
    this.#path = join(vaultDir, 'cache', digest(JSON.stringify(about)).slice(0, 32));
    this.#before =
      attempt(() => new Float64Array(new Uint8Array(readFileSync(this.#path)).buffer)) ??
      new Float64Array();
    for (let i = 1; i < this.#before.length; i += 3) this.#places.set(this.#before[i] ?? 0, i);
    this.#now = [markOf(digest(indexes))];
    this.isStagedAlike = this.#before[0] === this.#now[0];
  }

  get isEmpty(): boolean {
    return this.#places.size === 0;
  }

  reasonFor({ ino, ctimeMs, size }: Stats): number | undefined {
    const at = this.#places.get(ino);
    return at && this.#before[at + 1] === ctimeMs + size ? this.#before[at + 2] : undefined;
  }

  keep({ ino, ctimeMs, size }: Stats, reason: number): void {
    this.#now.push(ino, ctimeMs + size, reason);
    if (reason > 0 && !this.isStagedAlike) this.#searched += OPENING;
  }

  add({ ino, ctimeMs, size }: Stats, reason: number): void {
    if (ctimeMs > this.#settled) return;
    this.#now.push(ino, ctimeMs + size, reason);
    this.#searched += OPENING + size;
  }

  async save(): Promise<void> {
    const now = new Date();
    attempt(() => utimesSync(this.#path, now, now));
    if (this.#searched < WORTH_SAVING) return;
    const bytes = Buffer.from(Float64Array.from(this.#now).buffer);
    // Without it the next run is only slower.
    await remember(this.mounted.vaultDir, this.#path, bytes).catch(() => undefined);
    for (const { name } of entriesAt(dirname(this.#path))) {
      const path = join(dirname(this.#path), name);
      if (Date.now() - (statsAt(path)?.mtimeMs ?? 0) > UNUSED_MS) attempt(() => rmSync(path));
    }
  }
}
