import { type Lock, lockFolder } from '../../vault/lock.js';

/** After so long the lock is given up, so that another run gets its turn. */
const TURN_MS = 100;

/** Lets one run at a time check and change a project, so that neither writes over the other's change. */
export class Turns {
  #lock: Lock | undefined;
  #until = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly folder: string) {}

  /** `change` must not wait for anything. */
  async take<T>(change: () => T): Promise<T> {
    if (!this.#lock || performance.now() > this.#until) {
      this.release();
      this.#lock = await lockFolder(this.folder);
      this.#until = performance.now() + TURN_MS;
      this.#timer = setTimeout(() => this.release(), TURN_MS).unref();
    }
    return change();
  }

  release(): void {
    clearTimeout(this.#timer);
    this.#lock?.release();
    this.#lock = undefined;
  }
}
