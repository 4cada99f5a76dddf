import type { Token } from './types.js';

const EARLY_MS = 60_000;
/** A server that has just said no is not asked again by every request. */
const AFTER_FAILURE_MS = 5000;
/** An API that turns down each new token has another complaint than its age. */
const AFTER_VAIN_RENEWAL_MS = 30_000;

export interface Held {
  value: string;
  mintedAt: number;
  renewAt: number;
  expiresAt: number;
  /** It took the place of one that was turned down, and no API has accepted it yet. */
  onTrial: boolean;
}

/** One login's access token. However many requests wait, one renewal is under way. */
export class TokenCache {
  #held: Held | undefined;
  #wasRejected = false;
  #renewal: Promise<Held> | undefined;
  #failure: { error: unknown; until: number } | undefined;

  /** Times are the wall's, which go on while a laptop sleeps. */
  async get(mint: () => Promise<Token>): Promise<Held> {
    if (this.#held && Date.now() < this.#held.renewAt) return this.#held;
    try {
      if (this.#failure && Date.now() < this.#failure.until) throw this.#failure.error;
      return await (this.#renewal ??= this.#renew(mint).finally(() => (this.#renewal = undefined)));
    } catch (error) {
      if (this.#held && Date.now() < this.#held.expiresAt) return this.#held;
      throw error;
    }
  }

  /** For a token that got a 401. Says whether `get` may now give another. */
  reject(token: Held): boolean {
    if (token !== this.#held) return true;
    if (token.onTrial && Date.now() - token.mintedAt < AFTER_VAIN_RENEWAL_MS) return false;
    [this.#held, this.#wasRejected] = [undefined, true];
    return true;
  }

  async #renew(mint: () => Promise<Token>): Promise<Held> {
    try {
      const { value, lifetimeMs } = await mint();
      const mintedAt = Date.now();
      const expiresAt = mintedAt + lifetimeMs;
      const renewAt = expiresAt - Math.min(EARLY_MS, lifetimeMs / 4);
      this.#held = { value, mintedAt, renewAt, expiresAt, onTrial: this.#wasRejected };
      this.#wasRejected = false;
      return this.#held;
    } catch (error) {
      this.#failure = { error, until: Date.now() + AFTER_FAILURE_MS };
      throw error;
    }
  }
}
