// Many pieces of content in one file, each found by its place in it.
import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Readable } from 'node:stream';
import { CHUNK } from '../../../firewall/copy/reading.js';
import { Room } from '../room.js';

export type Span = [offset: number, size: number];

export class Contents {
  readonly #fd: number;
  readonly #room: Room;
  size: number;

  constructor(file: string, flags: 'r' | 'w+') {
    this.#fd = openSync(file, flags, 0o600);
    this.#room = new Room(dirname(file));
    this.size = fstatSync(this.#fd).size;
  }

  put(bytes: Buffer): Span {
    this.#room.take(bytes.length);
    writeFileSync(this.#fd, bytes);
    this.size += bytes.length;
    return [this.size - bytes.length, bytes.length];
  }

  async add(chunks: AsyncIterable<Buffer>, seen?: (chunk: Buffer) => unknown): Promise<Span> {
    const offset = this.size;
    for await (const chunk of chunks) {
      seen?.(chunk);
      this.put(chunk);
    }
    return [offset, this.size - offset];
  }

  read([offset, size]: Span): Buffer {
    const bytes = Buffer.allocUnsafe(size);
    for (let filled = 0; filled < size;) {
      const got = readSync(this.#fd, bytes, filled, size - filled, offset + filled);
      if (got === 0) throw new Error('its stored content is cut short');
      filled += got;
    }
    return bytes;
  }

  /** Each chunk begins with the last `overlap` bytes of the one before. */
  *chunks([offset, size]: Span, overlap = 0): Generator<Buffer> {
    for (let at = 0; at < size; at += CHUNK) {
      const from = Math.max(at - overlap, 0);
      yield this.read([offset + from, Math.min(at + CHUNK, size) - from]);
    }
  }

  stream(span: Span): AsyncIterable<Buffer> {
    return Readable.from(this.chunks(span), { highWaterMark: 1 });
  }

  flush(): void {
    fsyncSync(this.#fd);
  }

  close(): void {
    closeSync(this.#fd);
  }
}
