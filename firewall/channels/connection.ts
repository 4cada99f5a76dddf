import { Duplex } from 'node:stream';
import type { Channel } from './channel.js';

const EMPTY = Buffer.alloc(0);
const BUFFER_BYTES = 2 ** 16;

/** One of the link's channels as a plain connection. */
export class Connection extends Duplex {
  /** What came while nobody read, in one buffer: each piece would keep a whole read of the link alive. */
  #held = EMPTY;
  #heldLength = 0;
  #isWanted = true;
  #hasEnded = false;
  /** Given to the stream, and perhaps not yet to its reader. */
  #pushed = 0;

  constructor(private readonly channel: Channel) {
    // The stream keeps one piece at most. An HTTP server sizes a request's buffer by this property.
    super({ readableHighWaterMark: 1, writableHighWaterMark: BUFFER_BYTES });
    Object.defineProperty(this, 'readableHighWaterMark', { value: BUFFER_BYTES });
    channel.receiver = {
      data: (bytes) => (this.#isWanted ? this.#give(bytes) : this.#hold(bytes)),
      end: () => {
        this.#hasEnded = true;
        if (this.#heldLength === 0) this.push(null);
      },
      // After both ends, the reader still gets what is left.
      closed: () => (this.#hasEnded && this.writableEnded) || this.destroy(),
    };
  }

  #give(bytes: Buffer): void {
    this.#pushed += bytes.length;
    this.#isWanted = false;
    if (this.push(bytes)) this.#want();
  }

  #want(): void {
    this.#isWanted = true;
    this.channel.took(this.#pushed);
    this.#pushed = 0;
  }

  #hold(bytes: Buffer): void {
    const length = this.#heldLength + bytes.length;
    if (length > this.#held.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(length, 2 * this.#held.length));
      this.#held.copy(larger, 0, 0, this.#heldLength);
      this.#held = larger;
    }
    bytes.copy(this.#held, this.#heldLength);
    this.#heldLength = length;
  }

  override _read(): void {
    this.#want();
    if (this.#heldLength === 0) return;
    const bytes = this.#held.subarray(0, this.#heldLength);
    [this.#held, this.#heldLength] = [EMPTY, 0];
    this.#give(bytes);
    if (this.#hasEnded) this.push(null);
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    this.channel.send(
      chunks.map(({ chunk }) => chunk),
      done,
    );
  }

  override _final(done: () => void): void {
    this.channel.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.channel.close();
    done(error);
  }
}
