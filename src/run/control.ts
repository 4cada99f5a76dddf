import { randomBytes } from 'node:crypto';
import { constants } from 'node:os';

/** The status with which a shell reports a death by this signal. */
export function statusFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Thrown out of a run's set-up when a signal came before the command had started. */
export class Interrupted extends Error {
  constructor(readonly signal: NodeJS.Signals) {
    super(`Interrupted by ${signal}`);
  }
}

/** A shell on a terminal ignores the first. */
const STOPPING = [
  ['SIGTERM', 0],
  ['SIGHUP', 2000],
  ['SIGKILL', 10_000],
] as const;

type Receiver = (signal: NodeJS.Signals, fromTerminal: boolean) => void;

/** A run as it is seen from outside: its name, and the ways to stop it. */
export class Control {
  readonly runId = randomBytes(6).toString('hex');
  readonly #aborter = new AbortController();
  #receiver: Receiver | undefined;
  #hasEnded = false;

  /** Fires when the run must end now, with the reason. */
  get aborted(): AbortSignal {
    return this.#aborter.signal;
  }

  abort(reason: Error): void {
    this.#aborter.abort(reason);
  }

  /** From now on signals go to the command. Before, they call the run off. */
  started(receiver: Receiver): void {
    this.#receiver = receiver;
  }

  /** From now on signals go here: the command is gone, and its work is being carried. */
  windingUp(receiver: Receiver): void {
    [this.#receiver, this.#hasEnded] = [receiver, true];
  }

  /** Asks the command to end, ever more firmly. What comes after it is never cut short. */
  stop(): void {
    for (const [signal, afterMs] of STOPPING)
      setTimeout(() => this.#hasEnded || this.signal(signal), afterMs).unref();
  }

  /** `fromTerminal` means that the whole foreground process group got it. */
  signal(signal: NodeJS.Signals, fromTerminal = false): void {
    if (this.#receiver) this.#receiver(signal, fromTerminal);
    else this.abort(new Interrupted(signal));
  }
}
