import { gunzipSync, inflateSync, type ZlibOptions } from 'node:zlib';
import { LIMITS } from '../limits.js';
import { Refusal } from '../refusal.js';
import type { Scrubber, StreamScrubber } from '../scrub/scrubber.js';

/** Before each message: a byte that says whether it is compressed, and four for its length. */
const PREFIX = 5;
const EMPTY = Buffer.alloc(0);

export const MESSAGE_CODINGS = new Map<string, (bytes: Buffer, options: ZlibOptions) => Buffer>([
  ['gzip', gunzipSync],
  ['deflate', inflateSync],
]);

/**
 * Scrubs a gRPC body message by message, and throws a refusal at one that it cannot read. Scrubbed
 * as plain bytes, a message that ends like the start of a secret would wait for the next, which may
 * wait for the client's answer. A compressed one goes on uncompressed, as any message may.
 */
export class MessageScrubber implements StreamScrubber {
  #prefix: Buffer = EMPTY;
  /** How many bytes of the message are still to come. */
  #left = 0;
  #compressed: Buffer[] | undefined;
  readonly #plain: StreamScrubber;

  constructor(
    private readonly scrubber: Scrubber,
    private readonly coding: string,
    private readonly limit: number = LIMITS.serverMessageBytes,
  ) {
    this.#plain = scrubber.stream();
  }

  push(chunk: Buffer): Buffer {
    // In a body that only claims to be gRPC, a secret could lie across the bounds of a message.
    const clean = this.scrubber.bytes(chunk);
    if (this.#prefix.length === 0 && isOnePlainMessage(clean)) return clean;
    const out: Buffer[] = [];
    for (let at = 0; at < chunk.length;) {
      if (this.#prefix.length < PREFIX) {
        const part = clean.subarray(at, (at += PREFIX - this.#prefix.length));
        this.#prefix = this.#prefix.length > 0 ? Buffer.concat([this.#prefix, part]) : part;
        if (this.#prefix.length < PREFIX) break;
        this.#begin(out);
      }
      const end = Math.min(chunk.length, at + this.#left);
      if (this.#compressed) this.#compressed.push(Buffer.from(chunk.subarray(at, end)));
      else out.push(this.#plain.push(clean.subarray(at, end)));
      this.#left -= end - at;
      at = end;
      if (this.#left === 0) this.#finish(out);
    }
    return Buffer.concat(out);
  }

  end(): Buffer {
    if (this.#prefix.length > 0) throw unreadable('is cut short');
    return EMPTY;
  }

  #begin(out: Buffer[]): void {
    const [flag] = this.#prefix;
    this.#left = this.#prefix.readUInt32BE(1);
    if (flag === 0) return void out.push(this.#plain.push(this.#prefix));
    if (flag !== 1) throw unreadable('is malformed');
    if (!MESSAGE_CODINGS.has(this.coding)) throw unreadable('is not in gzip or deflate');
    if (this.#left > this.limit) throw this.#tooLong();
    this.#compressed = [];
  }

  #finish(out: Buffer[]): void {
    const compressed = this.#compressed;
    this.#prefix = EMPTY;
    this.#compressed = undefined;
    if (!compressed) return void out.push(this.#plain.end());
    const message = this.scrubber.bytes(this.#inflate(Buffer.concat(compressed)));
    const prefix = Buffer.alloc(PREFIX);
    prefix.writeUInt32BE(message.length, 1);
    out.push(prefix, message);
  }

  #inflate(bytes: Buffer): Buffer {
    try {
      return MESSAGE_CODINGS.get(this.coding)?.(bytes, { maxOutputLength: this.limit }) ?? EMPTY;
    } catch (error) {
      throw error instanceof RangeError
        ? this.#tooLong()
        : unreadable(`is not valid ${this.coding}`);
    }
  }

  #tooLong(): Refusal {
    return unreadable(`is compressed and over ${this.limit / 2 ** 20} MiB`);
  }
}

const isOnePlainMessage = (bytes: Buffer): boolean =>
  bytes.length >= PREFIX && bytes[0] === 0 && bytes.readUInt32BE(1) === bytes.length - PREFIX;

function unreadable(why: string): Refusal {
  const message = `A gRPC message of the response ${why}, so it cannot be checked for secrets.`;
  return new Refusal('unreadable_response', message);
}
