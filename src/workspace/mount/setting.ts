import type { Failure } from '../../errors.js';
import type { Masker } from '../../hooks.js';
import type { Mount, Owner } from '../../sandbox/layout.js';
import type { Shown } from '../../sandbox/spec.js';
import type { Glob } from '../globs.js';
import type { WorkspaceRun } from '../spec.js';

/** The host's folders that a sandbox mounts, and what their masks are made from. */
export interface Mounted {
  runId: string;
  project: string;
  /** Each `--mount`, and unless it is copied, the project and its linked repository. Real paths. */
  mounts: Mount[];
  /** The agent's own state folder, when `--share-agent-dir` mounts the host's. */
  agentDir: Mount | undefined;
  /** Every value that the run knows, by key: the vault's, `--secrets-from`'s and `--secret`'s. */
  secrets: ReadonlyMap<string, string>;
  masker: Masker;
  /** Out of the agent's reach, and seen by an engine in a VM. It may not exist yet. */
  vaultDir: string;
  /** Who the agent is, as the host's file system sees it. */
  owner: Owner;
  onThisKernel: boolean;
  env: NodeJS.ProcessEnv;
  mask: Glob[];
  noMask: Glob[];
  notify: (line: string) => void;
  /** A person is at the run's terminal, and can be asked. */
  attended: boolean;
  onMasked: WorkspaceRun['onMasked'];
  /** Stops the agent at once, and ends the run with this failure. */
  abort: (failure: Failure) => void;
}

/** What a search needs of that. */
export type Searching = Omit<
  Mounted,
  'runId' | 'agentDir' | 'onThisKernel' | 'attended' | 'onMasked' | 'abort'
>;

export interface Shield {
  /** Laid over the mounts. */
  mounts: Mount[];
  /** The globs of `--mask` that match no file. */
  unmatched: Glob[];
  watchMasks: Shown['watchMasks'];
  /** Called once, when the agent is gone or could not start. */
  finish: () => Promise<void>;
}
