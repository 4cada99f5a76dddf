// The wire between the host and the keeper: frames of a byte for their kind, a length and a body.
import type { Duplex } from 'node:stream';

const [MESSAGE, BYTES, NUDGE] = [1, 2, 3];
const HEAD = 5;
const LONGEST_FRAME = 2 ** 24;
/** Small frames go out together, since each write wakes the processes on the way. */
const BATCH = 2 ** 17;
const READ_AHEAD = 2 ** 21;

/** The other end has gone, or has broken the protocol. */
export class ChannelLost extends Error {}

export class Channel {
  /** The keeper has seen a change. It may say so at any time. */
  onNudge = (): void => undefined;
  readonly closed: Promise<void>;
  #unsent: Buffer[] = [];
  #unsentBytes = 0;
  #unparsed: Buffer[] = [];
  #unparsedBytes = 0;
  #needed = HEAD;
  #frames: [kind: number, body: Buffer][] = [];
  #taken = 0;
  #waitingBytes = 0;
  #wake = (): void => undefined;

  constructor(private readonly stream: Duplex) {
    this.closed = new Promise((resolve) => stream.once('close', resolve));
    if (stream.destroyed) this.closed = Promise.resolve();
    stream.on('data', (chunk: Buffer) => this.#parse(chunk));
    stream.on('error', () => stream.destroy()).once('end', () => stream.destroy());
    stream.on('drain', () => this.#wake()).once('close', () => this.#wake());
    stream.resume();
  }

  get isOpen(): boolean {
    return !this.stream.destroyed;
  }

  close(): void {
    this.stream.destroy();
  }

  /** Sends bytes as they are, and anything else as JSON. Gives a promise only if the caller must wait. */
  send(item: unknown): Promise<void> | undefined {
    if (Buffer.isBuffer(item)) this.#queue(BYTES, item);
    else this.#queue(MESSAGE, Buffer.from(JSON.stringify(item ?? null)));
    if (!this.isOpen) return Promise.reject(new ChannelLost());
    if (!this.stream.writableNeedDrain) return undefined;
    return this.#until(() => !this.stream.writableNeedDrain);
  }

  nudge(): void {
    this.#queue(NUDGE, Buffer.alloc(0));
  }

  /** The next message, or the next bytes. */
  async next(): Promise<unknown> {
    if (this.#taken === this.#frames.length) {
      this.#flush();
      await this.#until(() => this.#taken < this.#frames.length);
    }
    const [kind, body = Buffer.alloc(0)] = this.#frames[this.#taken++] ?? [];
    if (this.#taken * 2 >= this.#frames.length) {
      this.#frames = this.#frames.slice(this.#taken);
      this.#taken = 0;
    }
    this.#waitingBytes -= body.length + HEAD;
    if (this.#waitingBytes < READ_AHEAD) this.stream.resume();
    if (kind === BYTES) return body;
    try {
      return JSON.parse(body.toString()) as unknown;
    } catch {
      throw this.broken();
    }
  }

  /** Ends the channel, whose other end cannot be followed any more. */
  broken(): ChannelLost {
    this.close();
    return new ChannelLost();
  }

  async #until(isSo: () => boolean): Promise<void> {
    while (!isSo()) {
      if (!this.isOpen) throw new ChannelLost();
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  #queue(kind: number, body: Buffer): void {
    if (this.#unsent.length === 0) setImmediate(() => this.#flush());
    const head = Buffer.allocUnsafe(HEAD);
    head.writeUInt32BE(body.length, head.writeUInt8(kind));
    this.#unsent.push(head);
    if (body.length >= BATCH) {
      this.#flush();
      if (this.isOpen) this.stream.write(body);
      return;
    }
    this.#unsent.push(body);
    if ((this.#unsentBytes += HEAD + body.length) >= BATCH) this.#flush();
  }

  #flush(): void {
    if (this.#unsent.length > 0 && this.isOpen) this.stream.write(Buffer.concat(this.#unsent));
    [this.#unsent, this.#unsentBytes] = [[], 0];
  }

  #parse(chunk: Buffer): void {
    this.#unparsed.push(chunk);
    if ((this.#unparsedBytes += chunk.length) < this.#needed) return;
    let bytes = this.#unparsed.length === 1 ? chunk : Buffer.concat(this.#unparsed);
    for (;;) {
      this.#needed = HEAD + (bytes.length < HEAD ? 0 : bytes.readUInt32BE(1));
      if (this.#needed > LONGEST_FRAME) return this.close();
      if (bytes.length < this.#needed) break;
      if (bytes[0] === NUDGE) this.onNudge();
      else {
        this.#frames.push([bytes[0] ?? 0, bytes.subarray(HEAD, this.#needed)]);
        this.#waitingBytes += this.#needed;
      }
      bytes = bytes.subarray(this.#needed);
    }
    [this.#unparsed, this.#unparsedBytes] = [bytes.length > 0 ? [bytes] : [], bytes.length];
    if (this.#waitingBytes >= READ_AHEAD) this.stream.pause();
    this.#wake();
  }
}

/** A run of bytes on a channel, and then the message that ends it. */
export class Body implements AsyncIterable<Buffer> {
  #ended = false;
  #trailer: unknown;

  constructor(private readonly channel: Channel) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk; (chunk = await this.#next());) yield chunk;
  }

  /** Drops the bytes that were not read. */
  async trailer(): Promise<unknown> {
    while (await this.#next());
    return this.#trailer;
  }

  async #next(): Promise<Buffer | undefined> {
    if (this.#ended) return undefined;
    const item = await this.channel.next();
    if (Buffer.isBuffer(item)) return item;
    [this.#ended, this.#trailer] = [true, item];
    return undefined;
  }
}
