import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { ReadStream, WriteStream } from 'node:tty';
import { demultiplex, throttled } from './attach.js';
import type { Stdio } from '../spec.js';
import { hasJobControl, isSuspendKey, Suspension } from './suspend.js';

export interface Terminal {
  input: ReadStream;
  output: WriteStream;
}

/** A container's terminal merges stdout and stderr, so it gets one only if none is redirected. */
export function terminalOf({ stdin, stdout, stderr }: Stdio): Terminal | undefined {
  const whole =
    stdin instanceof ReadStream && stdout instanceof WriteStream && stderr instanceof WriteStream;
  return whole ? { input: stdin, output: stdout } : undefined;
}

export interface Streams {
  /** Call once the container runs. */
  begin(): void;
  /** All of the output has been handed on. */
  drained: Promise<unknown>;
  /** To be told of each signal that the command is sent. */
  signalled(signal: NodeJS.Signals): void;
  /** Whether one of them asked it to end. */
  wasEnded(): boolean;
  /** Lets go of stdin, and puts the terminal back as it was. */
  release(): void;
}

export function connectStreams(
  container: { resize(size: { w: number; h: number }): Promise<unknown> },
  attached: Duplex,
  stdio: Stdio,
  kill: (signal: NodeJS.Signals) => void,
  command: string[],
): Streams {
  const { stdin, stdout, stderr } = stdio;
  const terminal = terminalOf(stdio);
  const resize = () => {
    const [w = 0, h = 0] = terminal?.output.getWindowSize() ?? [];
    if (w > 0 && h > 0) container.resize({ w, h }).catch(() => undefined);
  };
  const suspension =
    terminal && !hasJobControl(command) ? new Suspension(terminal, kill, resize) : undefined;
  const onKeys = (keys: Buffer | string) =>
    isSuspendKey(String(keys)) && void suspension?.suspend();
  let ended = false;
  // As in a shell's pipeline, a command whose reader has left is ended.
  const readerLeft = () => kill('SIGPIPE');
  const endInput = () => attached.end();
  stdout.on('error', readerLeft);
  stderr.on('error', readerLeft);
  if (terminal) {
    const write = throttled(attached);
    attached.on('data', (chunk: Buffer) => write(stdout, chunk));
    // Ctrl-C now travels as a byte, and the container's terminal makes the one signal of it.
    terminal.input.setRawMode(true);
  } else demultiplex(attached, stdout, stderr);

  return {
    drained: once(attached, 'close').catch(() => undefined),
    begin() {
      resize();
      terminal?.output.on('resize', resize);
      stdin.on('error', endInput).pipe(attached);
      if (suspension) stdin.on('data', onKeys);
    },
    signalled(signal) {
      ended ||= ['SIGTERM', 'SIGHUP', 'SIGKILL'].includes(signal);
      if (ended) suspension?.cancel();
    },
    wasEnded: () => ended,
    release() {
      suspension?.cancel();
      stdin.off('data', onKeys).unpipe(attached).off('error', endInput).pause();
      attached.destroy();
      stdout.off('error', readerLeft).off('resize', resize);
      stderr.off('error', readerLeft);
      try {
        terminal?.input.setRawMode(false);
      } catch {
        // The terminal has hung up.
      }
    },
  };
}

/** Undoes what a full-screen program that was killed had no time to undo. */
export function resetScreen({ output }: Terminal): void {
  const modes = [1000, 1002, 1003, 1004, 1006, 2004].map((mode) => `\x1b[?${mode}l`).join('');
  // The cursor is saved first, since leaving the alternate screen restores it.
  output.write(`\x1b7\x1b[?1049l${modes}\x1b[<u\x1b[?25h\x1b[0m\r\n`);
}
