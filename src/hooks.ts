import type { Config, Hook, Hooks } from '@oclif/core/interfaces';
import { Failure, reasonOf } from './errors.js';
import type { Mount } from './sandbox/layout.js';

export type { Mount };

export interface Workspace {
  runId: string;
  /** The working folder first, then each `--mount` and a linked worktree's repository. Real paths. */
  mounts: Mount[];
  /** The agent's own state folder, when `--share-agent-dir` mounts the host's. */
  agentDir: Mount | undefined;
  /** Every value that the run knows, by key: the vault's, `--secrets-from`'s and `--secret`'s. */
  secrets: ReadonlyMap<string, string>;
  /** Out of the agent's reach, and seen by an engine in a VM. It may not exist yet. */
  vaultDir: string;
  /** Who the agent is, as the host's file system sees it. */
  owner: { uid: number; gid: number };
  /** The globs of `--mask` and `--no-mask`. */
  mask: string[];
  noMask: string[];
  /** Prints a line for the user. */
  notify: (line: string) => void;
  /** Stops the agent at once, and ends the run with this failure. */
  abort: (failure: Failure) => void;
}

export interface PreparedWorkspace {
  /** Laid over the workspace's mounts. */
  mounts: Mount[];
  /** Called once, when the agent is gone or could not start. */
  finish: () => Promise<void>;
}

interface Events {
  /** Gives the text inside a file of secrets, or nothing if the file is not of the plugin's kind. */
  'open-secrets': { options: { path: string; text: string }; return: string | undefined };
  /** Runs before the agent's container is made. */
  'prepare-workspace': { options: { workspace: Workspace }; return: PreparedWorkspace };
}

export type CoreHook<E extends keyof Events> = Hook<E, Events & Hooks>;

/**
 * Asks every plugin. oclif collects a hook's errors and goes on; here one is a failure. The other
 * plugins' answers go into `answers` even then, since they may need undoing.
 */
export async function askPlugins<E extends keyof Events>(
  config: Config,
  event: E,
  options: Events[E]['options'],
  answers: Events[E]['return'][] = [],
): Promise<Events[E]['return'][]> {
  const { successes, failures } = await config.runHook<string>(event, options, undefined, true);
  answers.push(...successes.map(({ result }) => result as Events[E]['return']));
  if (!failures[0]) return answers;
  const { error, plugin } = failures[0];
  // One about a file is explained by the caller.
  if (error instanceof Failure || 'syscall' in Object(error)) throw error;
  throw new Failure(
    'PLUGIN_FAILED',
    `The ${plugin.name} plugin failed in its ${event} hook: ${reasonOf(error).split('\n')[0] ?? ''}`,
    'Install agent-vault again. If that does not help, report it.',
  );
}
