// The values that a run has got from commands. They are held in its memory alone.
import type { Source } from '../store.js';

/** Without this pause, an agent's retries would each bring up the password manager's dialog. */
const PAUSE_MS = 5000;
const MOST_RETIRED = 64;

interface Held {
  command: string;
  /** The wall clock, which goes on while a laptop sleeps. */
  at: number;
}

export class Fetched {
  /** By value, the oldest first. */
  readonly #retired = new Map<string, string>();
  #retirements = 0;
  readonly #values = new Map<string, Held & { value: string }>();
  readonly #failures = new Map<string, Held & { error: Error }>();
  readonly #running = new Map<string, Promise<void>>();
  #sources: ReadonlyMap<string, Source> = new Map();

  constructor(
    private readonly run: (key: string, command: string) => Promise<string>,
    private readonly onChange: () => void,
  ) {}

  /** Values that a newer one has replaced, each under a key of its own. They may still be valid. */
  get retired(): [key: string, value: string][] {
    return [...this.#retired].map(([value, key]) => [key, value]);
  }

  /** Takes the vault's commands as they are now, and gives the values that they have given. */
  follow(sources: ReadonlyMap<string, Source>): [key: string, value: string][] {
    this.#sources = sources;
    for (const [key, { command }] of this.#values)
      if (sources.get(key)?.command !== command) this.#retire(key);
    return [...this.#values].map(([key, { value }]) => [key, value]);
  }

  /** Whether the key has a command, and no value that is young enough. */
  isDue(key: string): boolean {
    const [source, held] = [this.#sources.get(key), this.#values.get(key)];
    if (!source || !held) return source !== undefined;
    return Math.abs(Date.now() - held.at) >= (source.ttlSeconds ?? Infinity) * 1000;
  }

  /** Runs the command if it is due. All who ask meanwhile share that one run. */
  async fetch(key: string): Promise<void> {
    const command = this.#sources.get(key)?.command;
    if (command === undefined || !this.isDue(key)) return;
    const failed = this.#failures.get(key);
    if (failed?.command === command && Math.abs(Date.now() - failed.at) < PAUSE_MS)
      throw failed.error;
    let running = this.#running.get(key);
    if (!running) {
      running = this.#fetch(key, command).finally(() => this.#running.delete(key));
      this.#running.set(key, running);
    }
    await running;
  }

  async #fetch(key: string, command: string): Promise<void> {
    let value: string;
    try {
      value = await this.run(key, command);
    } catch (error) {
      this.#failures.set(key, { command, at: Date.now(), error: error as Error });
      throw error;
    }
    const isNew = this.#values.get(key)?.value !== value;
    if (isNew) this.#retire(key);
    this.#values.set(key, { command, at: Date.now(), value });
    this.#retired.delete(value);
    if (isNew) this.onChange();
  }

  #retire(key: string): void {
    const old = this.#values.get(key);
    this.#values.delete(key);
    if (old) this.#retired.set(old.value, `${key}-earlier-${++this.#retirements}`);
    for (const oldest of this.#retired.keys())
      if (this.#retired.size > MOST_RETIRED) this.#retired.delete(oldest);
  }
}
