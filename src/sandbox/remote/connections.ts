// The connections to a remote engine. Each new one costs round trips, so they are opened ahead and kept.
import { Agent, get } from 'node:http';
import type { Socket } from 'node:net';
import type { Failure } from '../../errors.js';

export interface Dialler {
  dial(): Promise<Socket>;
  /** Why the first call failed, if it knows better than the error. */
  explain(url: string, error: unknown): Promise<Failure> | Failure | undefined;
}

/** About as many as a start has at once. With two more, sshd would refuse the next. */
const AHEAD = 8;
const IDLE_MS = 20_000;
const RETRY_MS = 5000;
const BEATS = 30;

export class Connections extends Agent {
  /** Settles with the first connection. */
  readonly opened: Promise<unknown>;
  readonly #open = new Set<Socket>();
  readonly #spare: Promise<Socket>[];
  #watch: NodeJS.Timeout | undefined;
  #lost: Error | undefined;

  constructor(
    private readonly dialler: Dialler,
    private readonly patienceMs: number,
  ) {
    super({ keepAlive: true, timeout: IDLE_MS });
    this.#spare = Array.from({ length: AHEAD }, () => this.#dial());
    this.opened = Promise.race(this.#spare);
    const dropSpares = () => {
      for (const one of this.#spare.splice(0)) one.then((socket) => socket.destroy(), ignore);
    };
    this.opened.then(() => setTimeout(dropSpares, IDLE_MS).unref(), dropSpares);
  }

  override createConnection(_: unknown, done?: (error: Error | null, socket: Socket) => void) {
    this.#take().then(
      (socket) => done?.(null, socket.ref().setTimeout(IDLE_MS)),
      (error: unknown) => done?.(error as Error, undefined as never),
    );
    return undefined;
  }

  async #take(): Promise<Socket> {
    if (this.#lost) throw this.#lost;
    const spare = await this.#spare.shift()?.catch(ignore);
    if (spare?.writable) return spare;
    return this.#dial().catch((error: unknown) => {
      // A run's clean-up has many calls, and each would wait as long again.
      const lost = (this.#lost ??= error as Error);
      setTimeout(() => lost === error && (this.#lost = undefined), RETRY_MS).unref();
      throw error;
    });
  }

  async #dial(): Promise<Socket> {
    const socket = await this.dialler.dial();
    this.#open.add(socket.on('error', ignore).once('close', () => this.#open.delete(socket)));
    this.#watch ??= this.#startWatch();
    return socket.unref();
  }

  /** It counts beats and not the clock, so this machine's sleep is no silence of the engine's. */
  #startWatch(): NodeJS.Timeout {
    let [missed, isAsking] = [0, false];
    const beat = () => {
      const idle = Object.values(this.freeSockets).flat().length + this.#spare.length;
      if (this.#open.size === 0) this.#stopWatch();
      if (this.#open.size <= idle) return;
      if (++missed > BEATS) return this.#cut();
      if (isAsking) return;
      isAsking = true;
      get({ agent: this, host: 'docker', port: 80, path: '/_ping' }, (answer) => {
        missed = 0;
        answer.on('error', ignore).resume();
      })
        .on('socket', (socket) => socket.unref())
        .on('error', ignore)
        .once('close', () => (isAsking = false));
    };
    return setInterval(beat, this.patienceMs / BEATS).unref();
  }

  #stopWatch(): void {
    clearInterval(this.#watch);
    this.#watch = undefined;
  }

  /** Whatever waits for the engine fails, now and from here on. */
  #cut(): void {
    this.#stopWatch();
    this.#lost = new Error(`it has not answered for ${Math.round(this.patienceMs / 1000)} seconds`);
    for (const socket of this.#open) socket.destroy(this.#lost);
  }
}

const ignore = () => undefined;
