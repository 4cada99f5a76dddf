// SSH's encoding of numbers and strings (RFC 4251), and the agent protocol's framing.

/** As in OpenSSH's own agent. */
const LONGEST_MESSAGE = 2 ** 18;

export const MESSAGE = {
  failure: 5,
  success: 6,
  list: 11,
  listed: 12,
  sign: 13,
  signed: 14,
  extension: 27,
} as const;

export class Malformed extends Error {}

/** Each method throws `Malformed` if the bytes run out. */
export class Reader {
  #at = 0;

  constructor(private readonly bytes: Buffer) {}

  get done(): boolean {
    return this.#at === this.bytes.length;
  }

  /** All that has been read. */
  get past(): Buffer {
    return this.bytes.subarray(0, this.#at);
  }

  take(length: number): Buffer {
    if (length > this.bytes.length - this.#at) throw new Malformed();
    return this.bytes.subarray(this.#at, (this.#at += length));
  }

  byte(): number {
    return this.take(1).readUInt8();
  }

  uint32(): number {
    return this.take(4).readUInt32BE();
  }

  uint64(): bigint {
    return this.take(8).readBigUInt64BE();
  }

  string(): Buffer {
    return this.take(this.uint32());
  }

  /** A character for each byte, so that no two strings read the same. */
  text(): string {
    return this.string().toString('latin1');
  }

  end(): void {
    if (!this.done) throw new Malformed();
  }
}

/** Gives nothing unless `read` takes exactly these bytes. */
export function parse<T>(bytes: Buffer, read: (reader: Reader) => T): T | undefined {
  try {
    const reader = new Reader(bytes);
    const result = read(reader);
    reader.end();
    return result;
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}

export function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Each value with its length before it. A message is framed in the same way. */
export function strings(...values: (string | Buffer)[]): Buffer {
  return Buffer.concat(values.flatMap((one) => [uint32(Buffer.byteLength(one)), Buffer.from(one)]));
}

export const message = (type: number, ...parts: Buffer[]): Buffer =>
  Buffer.concat([Buffer.of(type), ...parts]);

/** Throws `Malformed` at a length that no message has. */
export async function* messagesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let chunks: Buffer[] = [];
  let size = 0;
  let length: number | undefined;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    while (size >= (length ?? 4)) {
      const held = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
      const part = held.subarray(0, length ?? 4);
      size -= part.length;
      chunks = size > 0 ? [held.subarray(part.length)] : [];
      if (length === undefined) {
        length = part.readUInt32BE();
        if (length === 0 || length > LONGEST_MESSAGE) throw new Malformed();
      } else {
        length = undefined;
        yield part;
      }
    }
  }
}
