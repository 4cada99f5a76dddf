// What one run's search remembers for the next, in the vault's folder.
import { readFileSync, rmSync, type Stats, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Mounted } from './setting.js';
import { attempt, digest, entriesAt, statsAt } from '../disk.js';
import { remember } from '../remembered.js';

/** Raise it when the search learns to find more. */
const VERSION = 1;
/** A file changed this recently could change again within the same tick of its clock. */
const SETTLED_MS = 2000;
/** Opening a file costs about as much as searching this many bytes. */
const OPENING = 1024;
const WORTH_SAVING = 256 * OPENING;
const UNUSED_MS = 30 * 86_400_000;

/** The files that hold no known value, by inode and change time, which the agent cannot set. */
export class CleanFiles {
  readonly #path: string;
  readonly #before = new Map<number, number | undefined>();
  readonly #now: number[] = [];
  readonly #settled = Date.now() - SETTLED_MS;
  #searched = 0;

  constructor(private readonly mounted: Mounted) {
    const { vaultDir, mounts, secrets } = mounted;
    const about = [VERSION, mounts.map(({ source }) => source), [...secrets.values()].sort()];
    this.#path = join(vaultDir, 'cache', digest(JSON.stringify(about)).slice(0, 32));
    const pairs = attempt(() => new Float64Array(new Uint8Array(readFileSync(this.#path)).buffer));
    for (let i = 0; pairs && i < pairs.length; i += 2)
      this.#before.set(pairs[i] ?? 0, pairs[i + 1]);
  }

  has({ ino, ctimeMs, size }: Stats): boolean {
    if (this.#before.get(ino) !== ctimeMs + size) return false;
    this.#now.push(ino, ctimeMs + size);
    return true;
  }

  add({ ino, ctimeMs, size }: Stats): void {
    if (ctimeMs > this.#settled) return;
    this.#now.push(ino, ctimeMs + size);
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
