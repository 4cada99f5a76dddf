// The agent may not fill the user's disk.
import { statfsSync } from 'node:fs';
import { attempt } from '../files/disk.js';

/** So much stays free, or a twentieth of a disk for which that is less. */
const RESERVE = 256 * 2 ** 20;
const BLOCK = 4096;
const ASK_EVERY_MS = 200;

export class Room {
  #left = 0;
  #asked = -Infinity;

  constructor(private readonly folder: string) {}

  /** Throws as a full disk would, unless so many bytes more fit. */
  take(bytes: number): void {
    const needed = bytes + BLOCK;
    if (this.#left < needed || performance.now() - this.#asked > ASK_EVERY_MS) {
      const { bavail = 0, bsize = 0, blocks = 0 } = attempt(() => statfsSync(this.folder)) ?? {};
      // Some shares give no size.
      this.#left =
        blocks === 0 ? Infinity : bavail * bsize - Math.min(RESERVE, (blocks * bsize) / 20);
      this.#asked = performance.now();
    }
    if (this.#left < needed)
      throw Object.assign(new Error('the disk is nearly full'), { code: 'ENOSPC' });
    this.#left -= needed;
  }

  async *within(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.take(chunk.length);
      yield chunk;
    }
  }
}
