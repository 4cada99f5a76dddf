import { LIMITS } from '../../limits.js';
import { Refusal } from '../../refusal.js';

/** One request's share of the bytes that a run may hold while they wait for a signature. */
export class Hold {
  #mine = 0;
  #isReleased = false;

  constructor(private readonly run: { bytes: number }) {}

  resize(bytes: number): void {
    if (this.#isReleased) return;
    if (this.run.bytes - this.#mine + bytes > LIMITS.heldForSigningBytes) {
      const message = 'Too many large bodies are waiting to be signed. Send fewer at once.';
      throw new Refusal('proxy_busy', message);
    }
    this.run.bytes += bytes - this.#mine;
    this.#mine = bytes;
  }

  release(): void {
    this.resize(0);
    this.#isReleased = true;
  }
}
