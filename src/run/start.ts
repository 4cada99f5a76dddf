import { loadConfig } from '../cli/plugins.js';
import type { RunOptions } from './options.js';
import { run } from './run.js';
import { checkShape } from './plan/shape.js';
import { Control } from './control.js';

export interface Run {
  /** As in the log, and in the command's `AGENT_VAULT_RUN`. */
  readonly id: string;
  /**
   * The command's exit status, or 128 plus the number of the signal that ended it, once all is
   * cleaned up. If the run itself fails, this rejects with an error that has a `code`, and most often a `hint`.
   */
  readonly exitCode: Promise<number>;
  /** Signals the command, or calls the run off if the command has not started. */
  kill(signal?: NodeJS.Signals): void;
}

/** Starts a run as `agent-vault run` does. It installs no signal handler in this process. */
export function startRun(options: RunOptions): Run {
  const control = new Control();
  const exitCode = loadConfig('agent-vault').then((config) => {
    const unknown = checkShape(options).join(', ');
    const { stderr } = options.stdio ?? process;
    if (unknown) stderr.write(`agent-vault: WARNING: ignoring unknown options: ${unknown}\n`);
    return run(options, { config, control });
  });
  return { id: control.runId, exitCode, kill: (signal = 'SIGTERM') => control.signal(signal) };
}
