// One connection's share of the link: its bytes, its two windows and its end.
import { FRAME, type FrameWriter } from './frames.js';

/** A channel sends no more than this at once, and then the others have their turn. */
const SHARE = 2 ** 19;
const MOST_PARTS = 256;

export interface Windows {
  /** How many of a channel's bytes may wait unread here, and how many at the other side. */
  window: number;
  otherWindow: number;
}

export interface Receiver {
  /** Answer each byte with `took` once it is passed on. */
  data(bytes: Buffer): void;
  end(): void;
  /** The other side has closed, or the link is gone. Answer with `close`. */
  closed(): void;
}

export interface Wire {
  writer: FrameWriter;
  /** The channels that have something to send, and wait for room. */
  waiting: Set<Channel>;
  side: Windows;
}

export class Channel {
  receiver: Receiver | undefined;
  /** Bytes to send, and what to call when those before it are on their way. */
  #pending: (Buffer | (() => void))[] = [];
  #maySend: number;
  #mayTake: number;
  #owed = 0;
  #hasEnded = false;
  #isClosedHere = false;
  #isClosedThere = false;
  #isPumping = false;

  constructor(
    private readonly wire: Wire,
    private readonly id: number,
    private readonly free: () => void,
  ) {
    this.#maySend = wire.side.otherWindow;
    this.#mayTake = wire.side.window;
  }

  get isBehind(): boolean {
    return this.#pending.length > 0;
  }

  /** Once the other side has closed, the bytes are dropped. */
  send(chunks: Buffer[], sent?: () => void): void {
    if (this.#isClosedHere) return;
    for (const chunk of chunks) if (chunk.length > 0) this.#pending.push(chunk);
    if (sent) this.#pending.push(sent);
    this.pump();
  }

  end(): void {
    this.send([], () => this.#isClosedThere || this.wire.writer.send(FRAME.end, this.id));
  }

  /** What is still pending is dropped. */
  close(): void {
    if (this.#isClosedHere) return;
    this.#isClosedHere = true;
    this.#pending.length = 0;
    this.wire.waiting.delete(this);
    this.wire.writer.send(FRAME.close, this.id);
    if (this.#isClosedThere) this.free();
  }

  took(count: number): void {
    if ((this.#owed += count) < this.wire.side.window / 4 || this.#isClosedHere) return;
    this.wire.writer.send(FRAME.credit, this.id, this.#owed);
    this.#mayTake += this.#owed;
    this.#owed = 0;
  }

  pump(): void {
    if (this.#isPumping) return;
    this.#isPumping = true;
    for (let next; (next = this.#pending[0]);) {
      if (typeof next === 'function') {
        this.#pending.shift();
        next();
      } else if (this.#isClosedThere) this.#pending.shift();
      else if (this.#maySend === 0) break;
      else if (!this.wire.writer.isBusy) this.#sendFrame();
      else {
        this.wire.waiting.add(this);
        break;
      }
    }
    this.#isPumping = false;
  }

  #sendFrame(): void {
    const [pending, most] = [this.#pending, Math.min(SHARE, this.#maySend)];
    const parts: Buffer[] = [];
    let length = 0;
    for (const next of pending) {
      if (typeof next === 'function' || length === most || parts.length === MOST_PARTS) break;
      const part = next.length > most - length ? next.subarray(0, most - length) : next;
      length += part.length;
      if (part !== next) pending[parts.length] = next.subarray(part.length);
      parts.push(part);
    }
    pending.splice(0, parts.length - (pending[parts.length - 1] === parts.at(-1) ? 0 : 1));
    this.#maySend -= length;
    this.wire.writer.send(FRAME.data, this.id, length, parts);
  }

  /** This and `takeSignal` give false for what is against the rules. */
  takeData(bytes: Buffer): boolean {
    if (this.#hasEnded || this.#isClosedThere || (this.#mayTake -= bytes.length) < 0) return false;
    if (!this.#isClosedHere) this.receiver?.data(bytes);
    return true;
  }

  takeSignal(type: number, length: number): boolean {
    if (this.#isClosedThere) return false;
    if (type === FRAME.credit) {
      if ((this.#maySend += length) > this.wire.side.otherWindow) return false;
    } else if (type === FRAME.end && !this.#hasEnded) {
      this.#hasEnded = true;
      if (!this.#isClosedHere) this.receiver?.end();
    } else if (type === FRAME.close) {
      this.#isClosedThere = true;
      if (this.#isClosedHere) this.free();
      else this.receiver?.closed();
    } else return false;
    this.pump();
    return true;
  }
}
