// What the CLI does to its own process while it runs a command. A program that starts runs keeps its own.
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import type { Config } from '@oclif/core/interfaces';
import { hasControllingTerminal } from '../cli/prompt.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { Control } from './control.js';
import type { Sourced } from './plan/project-file.js';
import { run } from './run.js';

// Unheard, SIGUSR1 would open Node's debugger, and with it this process's secrets.
const RELAYED = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'] as const;

export async function runInThisProcess(options: Sourced, config: Config): Promise<void> {
  const control = new Control();
  relaySignals(control);
  process.exitCode = await run(options, { config, control, beforeStart: wipeFromProc });
}

function relaySignals(control: Control): void {
  for (const signal of RELAYED) {
    // Node does not say who sent a signal. These two come from the keyboard if they can.
    const typed = signal === 'SIGINT' || signal === 'SIGQUIT';
    process.on(signal, () => control.signal(signal, typed && isInForeground()));
  }
  // A reader that leaves is the command's affair. We must live on, to clean up.
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error').on('error', () => undefined);
  }
}

/** The fields of Linux's /proc/self/stat, numbered as in proc(5). */
function ownStat(): ((field: number) => number) | undefined {
  try {
    const fields = readFileSync('/proc/self/stat', 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return (field) => Number(fields[field - 3]);
  } catch {
    return undefined;
  }
}

function isInForeground(): boolean {
  const stat = ownStat();
  return stat ? stat(5) === stat(8) : hasControllingTerminal();
}

/**
 * Overwrites secrets in the environment that this process started with, which
 * Linux shows to the command in /proc and in `ps e`. Where it cannot, they stay.
 */
function wipeFromProc(values: string[]): void {
  const stat = ownStat();
  if (!stat || values.length === 0) return;
  try {
    const memory = openSync('/proc/self/mem', 'r+');
    try {
      const shown = readFileSync('/proc/self/environ');
      for (const value of values.map((text) => Buffer.from(text))) {
        for (
          let at = value.length > 0 ? shown.indexOf(value) : -1;
          at >= 0;
          at = shown.indexOf(value, at + 1)
        ) {
          const isWhole = shown[at - 1] === 0x3d && shown[at + value.length] === 0;
          if (isWhole || value.length >= SHORTEST_INSIDE)
            writeSync(memory, Buffer.alloc(value.length, '*'), 0, value.length, stat(50) + at);
        }
      }
    } finally {
      closeSync(memory);
    }
  } catch {
    // A hardened kernel may refuse. The threat model does not count on this.
  }
}
