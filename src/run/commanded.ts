// A run's secrets that come from the user's commands: which to fetch, and when.
import type { Fetcher } from '../../proxy/types.js';
import { Failure, reasonOf } from '../errors.js';
import { Fetched } from '../vault/commands/fetched.js';
import { runCommand } from '../vault/commands/run.js';
import { outside } from '../vault/outside.js';
import type { Vault } from '../vault/store.js';

type Pairs = [key: string, value: string][];

interface Setting {
  env: NodeJS.ProcessEnv;
  /** The folders in which the agent can write. */
  writable: string[];
  notify: (line: string) => void;
}

export class Commanded {
  readonly #fetched: Fetched;
  readonly #ended = new AbortController();
  /** The last failure of each key, until it works again. */
  readonly #told = new Map<string, string>();
  /** The keys that cannot wait for a request. */
  readonly #wanted = new Set<string>();
  #commands: Vault['commands'] = new Map();
  #values = new Map<string, string>();
  #hasStarted = false;

  /** `onChange` is told of each new value once the run has started. */
  constructor(
    private readonly setting: Setting,
    onChange: () => void,
  ) {
    const { signal } = this.#ended;
    const place = () => outside(setting.env, setting.writable);
    this.#fetched = new Fetched(
      (key, command) => runCommand(key, command, { place: place(), signal }),
      () => this.#hasStarted && onChange(),
    );
  }

  /** The vault's values, with those that its commands have given so far. */
  valuesOf({ values, commands }: Vault): Pairs {
    this.#commands = commands;
    this.#values = new Map(this.#fetched.follow(commands));
    return [...values, ...this.#values];
  }

  has(key: string): boolean {
    return this.#commands.has(key);
  }

  /** Values that newer ones have replaced, each under a key of its own. */
  get retired(): Pairs {
    return this.#fetched.retired;
  }

  /** Asks for a value now, and tells whether a command will give one. */
  want(key: string): boolean {
    if (!this.has(key)) return false;
    // A secret that is bound during the run has no binding, and so no request, until it has a value.
    if (this.#hasStarted) this.#fetch(key).catch(() => undefined);
    else this.#wanted.add(key);
    return true;
  }

  /** For the proxy. Where `used` has a value from a variable or a file, the key's command does not run. */
  fetcher(used: ReadonlyMap<string, string>): Fetcher | undefined {
    const [own, { retired }] = [this.#values, this];
    if (this.#commands.size + retired.length === 0) return undefined;
    return {
      isDue: (key) => used.get(key) === own.get(key) && this.#fetched.isDue(key),
      fetch: (key) => this.#fetch(key),
      retired: retired.map(([, value]) => value),
    };
  }

  /** Fetches what is wanted, and tells if there was any. A mask needs each value that `write` has put in a file. */
  async start(isMasking: boolean, aborted: AbortSignal): Promise<boolean> {
    for (const [key, { written }] of this.#commands) if (written && isMasking) this.want(key);
    const abort = () => this.#ended.abort(aborted.reason);
    aborted.addEventListener('abort', abort);
    try {
      // In turn, so that one unlocking of the password manager serves them all.
      for (const key of this.#wanted) {
        aborted.throwIfAborted();
        await this.#fetched.fetch(key);
      }
    } finally {
      aborted.removeEventListener('abort', abort);
    }
    this.#hasStarted = true;
    return this.#wanted.size > 0;
  }

  close(): void {
    this.#ended.abort();
  }

  async #fetch(key: string): Promise<void> {
    try {
      await this.#fetched.fetch(key);
      this.#told.delete(key);
    } catch (error) {
      const line = reasonOf(error);
      if (error instanceof Failure && this.#told.get(key) !== line)
        this.setting.notify(`WARNING: ${line}, so its requests fail. ${error.hint ?? ''}`);
      this.#told.set(key, line);
      throw error;
    }
  }
}
