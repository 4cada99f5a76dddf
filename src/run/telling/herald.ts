import type { Writable } from 'node:stream';

const MOST_REMEMBERED = 200;

/** A run's notices: on stderr, now or when the agent has left the screen, and at once to those who watch. */
export class Herald {
  /** For a watcher who comes later. */
  readonly announced = new Set<string>();
  onAnnounce: (line: string) => void = () => undefined;
  #held: string[] | undefined;

  constructor(private readonly stderr: Writable) {}

  get held(): readonly string[] {
    return this.#held ?? [];
  }

  readonly notify = (line: string): void => {
    this.announce(line);
    if (this.#held) this.#held.push(line);
    else this.print(line);
  };

  /** It does not wait. */
  readonly tell = (line: string): void => {
    this.announce(line);
    this.print(line);
  };

  readonly announce = (line: string): void => {
    if (this.announced.has(line)) return;
    if (this.announced.size < MOST_REMEMBERED) this.announced.add(line);
    this.onAnnounce(line);
  };

  print(line: string): void {
    const { stderr } = this;
    // The command may have the terminal in raw mode, where a line needs its own return.
    stderr.write(`agent-vault: ${line}${'isTTY' in stderr && stderr.isTTY ? '\r' : ''}\n`);
  }

  hold(): void {
    this.#held ??= [];
  }

  release(): void {
    for (const line of new Set(this.held)) this.print(line);
    this.#held = undefined;
  }
}
