import { text } from 'node:stream/consumers';
import { loadConfig } from '../cli/plugins.js';
import { Failure } from '../errors.js';
import type { LogEntry } from '../log/format.js';
import type { RunOptions } from './options.js';
import { run } from './run.js';
import { checkShape } from './plan/shape.js';
import { withOwnPath } from '../vault/outside.js';
import { projectTop } from '../vault/projects.js';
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
  /** Hears of each line of the run's log from now on, as `agent-vault log --json` has it. */
  on(event: 'log', listener: (entry: LogEntry) => void): Run;
  /** What `agent-vault diff` prints. Like the next two, it first waits for the run's end. */
  diff(): Promise<string>;
  /** Brings in the work of a run with `workspace: 'review'`. `conflicts` are the files that need a person. */
  apply(options?: { branch?: string | undefined }): Promise<{ conflicts: string[] }>;
  discard(): Promise<void>;
}

/** Starts a run as `agent-vault run` does. It installs no signal handler in this process. */
export function startRun(options: RunOptions): Run {
  const control = new Control();
  const listeners: ((entry: LogEntry) => void)[] = [];
  // A listener that throws does so outside the request's path, and cannot change the log.
  const onLog = (entry: LogEntry) => {
    for (const listener of listeners) process.nextTick(listener, JSON.parse(JSON.stringify(entry)));
  };
  const loading = loadConfig('agent-vault');
  const exitCode = loading.then((config) => {
    const { known, unknown } = checkShape(options);
    const { stderr } = options.stdio ?? process;
    if (unknown.length > 0)
      stderr.write(`agent-vault: WARNING: ignoring unknown options: ${unknown.join(', ')}\n`);
    return run(known, { config, control, onLog });
  });
  const id = control.runId;
  const ended = async () => {
    // A run that failed may still have left work.
    await exitCode.catch(() => undefined);
    const review = await import('./review.js');
    const given = options.env ?? process.env;
    const env = withOwnPath(given, [projectTop(options.cwd ?? '.', given)]);
    return [review, review.reviewerHere(await loading, { ...options, env })] as const;
  };
  const started: Run = {
    id,
    exitCode,
    kill: (signal = 'SIGTERM') => control.signal(signal),
    on(event: string, listener) {
      if (event !== 'log' || typeof listener !== 'function')
        throw new Failure('USAGE', "on() takes 'log' and a function");
      listeners.push(listener);
      return started;
    },
    async diff() {
      const [{ changesOf }, reviewer] = await ended();
      return text((await changesOf(id, reviewer)).pieces);
    },
    async apply(how: unknown = {}) {
      const branch = branchOf(how);
      const [{ apply }, reviewer] = await ended();
      return { conflicts: await apply(id, branch, reviewer) };
    },
    async discard() {
      const [{ discard }, reviewer] = await ended();
      await discard(id, reviewer);
    },
  };
  return started;
}

/** A misspelt option would change the user's files in place of making a branch. */
function branchOf(options: unknown): string | undefined {
  const { branch, ...others } = Object(options) as { branch?: unknown };
  const isKnown = typeof options === 'object' && Object.keys(others).length === 0;
  if (isKnown && (branch === undefined || typeof branch === 'string')) return branch;
  throw new Failure('USAGE', 'apply() takes nothing, or { branch: NAME }');
}
