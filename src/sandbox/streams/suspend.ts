// Ctrl-Z. In a container the command has no shell above it, so the kernel drops the signal with which it
// would stop. This process stops in its place, and the user's own shell takes the terminal.
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Terminal } from './terminal.js';

const SHELLS = /^(?:(?:ba|da|a|z|k|tc|c)?sh|fish|nu|tmux|screen|zellij)$/;
/** The program gets the key too, and needs a moment to leave its screen. */
const TIDY_MS = 300;
/** A shell's `kill` wakes a job just after it has signalled it. */
const WAKE_MS = 50;

/** Whether Ctrl-Z is for the command's own jobs. */
export function hasJobControl([program = '', ...args]: string[]): boolean {
  return SHELLS.test(basename(program)) && args.every((arg) => /^-(?:-|[^c]*$)/.test(arg));
}

/** As a terminal sends it: plainly, in kitty's protocol with any lock key on, and in xterm's. */
export const isSuspendKey = (keys: string): boolean =>
  keys === '\x1a' ||
  (keys.startsWith('\x1b') &&
    /^\[(?:122(?::\d*)*;(?:5|69|133|197)(?::1)?u|27;5;122~)$/.test(keys.slice(1)));

export class Suspension {
  #underWay = false;
  #cancelled = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly kill: (signal: NodeJS.Signals) => void,
    private readonly resize: () => void,
  ) {}

  async suspend(): Promise<void> {
    if (this.#underWay) return;
    this.#underWay = true;
    await sleep(TIDY_MS);
    if (!this.#isCancelled()) {
      this.#setRaw(false);
      // The whole group, or an npx above us would keep the shell waiting.
      process.kill(0, 'SIGTSTP');
      await sleep(WAKE_MS);
    }
    // In the background this stops us again, until `fg`.
    if (!this.#isCancelled()) this.#setRaw(true);
    this.kill('SIGCONT');
    this.resize();
    this.kill('SIGWINCH');
    this.#underWay = false;
  }

  /** The run is ending, and must not wait for the terminal. */
  cancel(): void {
    this.#cancelled = true;
  }

  #isCancelled(): boolean {
    return this.#cancelled;
  }

  #setRaw(raw: boolean): void {
    try {
      this.terminal.input.setRawMode(raw);
    } catch {
      // The terminal has hung up.
    }
  }
}
