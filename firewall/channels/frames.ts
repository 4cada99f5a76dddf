// The link's frames: a byte for the type, a channel's id, a length, and that many bytes.
import type { Duplex } from 'node:stream';

export const FRAME = {
  /** JSON that belongs to no channel. */
  note: 1,
  /** JSON that says what a new channel is for. */
  open: 2,
  data: 3,
  /** It has no bytes. Its length is how many more the other side may send. */
  credit: 4,
  /** No more data comes this way. */
  end: 5,
  /** Nothing more comes for this channel. Its id is free once both sides have said so. */
  close: 6,
} as const;

const HEAD = 9;
/** About what it takes to keep a frame, beside its bytes. */
const OVERHEAD = 256;
/** With this much unsent, data waits. */
const BUSY_BYTES = 2 ** 20;
/** Only a side that makes us answer, and reads no answer, brings it to this. */
const MOST_UNSENT_BYTES = 2 ** 25;

export interface FrameTaker {
  /** Data is passed on in the pieces in which it came. */
  data(id: number, bytes: Buffer): void;
  json(type: number, id: number, value: unknown): void;
  signal(type: number, id: number, length: number): void;
  broken(): void;
}

/** Gives the function that takes the link's bytes, however they are cut. */
export function frameReader(taker: FrameTaker, longestJson: number): (chunk: Buffer) => void {
  const head = Buffer.alloc(HEAD);
  let [filled, remaining, type, id] = [0, 0, 0, 0];
  let json: Buffer | undefined;
  const begin = (length: number) => {
    if (type === FRAME.data) remaining = length;
    else if (type !== FRAME.note && type !== FRAME.open) taker.signal(type, id, length);
    else if (length === 0 || length > longestJson) taker.broken();
    else json = Buffer.allocUnsafe((remaining = length));
  };
  const finish = (text: string) => {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      return taker.broken();
    }
    taker.json(type, id, value);
  };
  return (chunk) => {
    for (let at = 0; at < chunk.length;) {
      if (remaining === 0) {
        while (filled < HEAD && at < chunk.length) head[filled++] = chunk[at++] ?? 0;
        if (filled < HEAD) return;
        [filled, type, id, json] = [0, head.readUInt8(0), head.readUInt32BE(1), undefined];
        begin(head.readUInt32BE(5));
        continue;
      }
      const part = chunk.subarray(at, at + remaining);
      json?.set(part, json.length - remaining);
      at += part.length;
      remaining -= part.length;
      if (!json) taker.data(id, part);
      else if (remaining === 0) finish(json.toString());
    }
  };
}

/** Sends the frames of each turn of the event loop in one write, and copies none. */
export class FrameWriter {
  #queue: Buffer[] = [];
  #queued = 0;
  #unsent = 0;

  constructor(
    private readonly transport: Duplex,
    private readonly onRoom: () => void,
  ) {}

  get isBusy(): boolean {
    return this.#unsent >= BUSY_BYTES;
  }

  send(type: number, id: number, length = 0, parts: Buffer[] = []): void {
    const head = Buffer.allocUnsafe(HEAD);
    head[0] = type;
    head.writeUInt32BE(id, 1);
    head.writeUInt32BE(length, 5);
    if (this.#queue.length === 0) setImmediate(() => this.#flush());
    this.#queue.push(head, ...parts);
    const weight = OVERHEAD + (parts.length > 0 ? length : 0);
    this.#queued += weight;
    if ((this.#unsent += weight) > MOST_UNSENT_BYTES) this.transport.destroy();
  }

  sendJson(type: number, id: number, value: object): void {
    const bytes = Buffer.from(JSON.stringify(value));
    this.send(type, id, bytes.length, [bytes]);
  }

  #flush(): void {
    const [{ transport }, queue, weight] = [this, this.#queue, this.#queued];
    [this.#queue, this.#queued] = [[], 0];
    if (!transport.writable) return;
    const last = queue.pop();
    transport.cork();
    for (const part of queue) transport.write(part);
    transport.write(last, () => {
      this.#unsent -= weight;
      this.onRoom();
    });
    transport.uncork();
  }
}
