// Reading a login's messages, and no byte beyond them.
import type { Duplex } from 'node:stream';

/** No message of a login is longer. */
export const LONGEST_MESSAGE = 64 * 1024;

/** Bytes that are not what the protocol has at that point. */
export class Malformed extends Error {
  readonly code = 'EPROTO';
}

export class Closed extends Error {
  readonly code = 'ECONNRESET';
}

/** The next bytes of a stream. What follows them stays in it. */
export async function take(stream: Duplex, count: number): Promise<Buffer> {
  if (count < 0 || count > LONGEST_MESSAGE) throw new Malformed();
  const parts: Buffer[] = [];
  for (let missing = count; missing > 0;) {
    const chunk = stream.read() as Buffer | null;
    if (!chunk) {
      await more(stream);
      continue;
    }
    if (chunk.length > missing) stream.unshift(chunk.subarray(missing));
    parts.push(chunk.subarray(0, missing));
    missing -= chunk.length;
  }
  return Buffer.concat(parts);
}

/** Whether a client opens with TLS. Its bytes stay in the stream. */
export async function opensWithTls(stream: Duplex): Promise<boolean> {
  const first = await take(stream, 1);
  stream.unshift(first);
  return first[0] === 0x16;
}

function more(stream: Duplex): Promise<void> {
  if (stream.readableEnded || stream.destroyed) throw new Closed();
  return new Promise((resolve) => {
    const wake = () => {
      stream.off('readable', wake).off('end', wake).off('close', wake);
      resolve();
    };
    stream.on('readable', wake).on('end', wake).on('close', wake);
  });
}

/** Reads a message's fields in order. */
export class Fields {
  #at = 0;

  constructor(private readonly message: Buffer) {}

  get left(): number {
    return this.message.length - this.#at;
  }

  bytes(count = this.left): Buffer {
    if (count < 0 || count > this.left) throw new Malformed();
    return this.message.subarray(this.#at, (this.#at += count));
  }

  byte(): number {
    return this.bytes(1).readUInt8();
  }

  /** Up to a zero byte, which is passed over. */
  terminated(): Buffer {
    const text = this.bytes(this.message.indexOf(0, this.#at) - this.#at);
    this.#at++;
    return text;
  }
}

export const terminated = (text: string | Buffer): Buffer =>
  Buffer.concat([Buffer.from(text), Buffer.alloc(1)]);
