import type { Failure } from '../errors.js';
import type { MaskerMaker } from '../hooks.js';
import type { Mount, Owner } from '../sandbox/layout.js';
import type { KeeperHome } from '../sandbox/link/keeper.js';
import type { SandboxFile, Shown } from '../sandbox/spec.js';
import type { Glob, PrivateGlob } from './globs.js';
import type { Keeper } from './copy/keeper.js';
import type { Masked } from './wording.js';

/** What a sandbox is to be shown of the host's files. Every path is a real one. */
export interface WorkspacePlan {
  project: string;
  /** Where the sandbox has it. */
  root: string;
  /** A copy stays for the next run. */
  lasting: boolean;
  /** With none, it is `mount` where that is sound. */
  mode: 'mount' | 'copy' | 'review' | undefined;
  /** The repository that the project is a linked worktree of. */
  repository: Mount | 'unverified' | undefined;
  /** Those of `--mount`. */
  mounts: Mount[];
  /** The agent's own state folder, when `--share-agent-dir` mounts the host's. */
  agentDir: Mount | undefined;
  mask: Glob[];
  noMask: Glob[];
  private: PrivateGlob[];
  /** Out of the agent's reach. It may not exist yet. */
  vaultDir: string;
  /** What the user's git runs with. */
  env: NodeJS.ProcessEnv;
}

/** What a workspace needs of its run. */
export interface WorkspaceRun {
  runId: string;
  home: KeeperHome;
  /** Who the agent is, as the host's file system sees it. */
  owner: Owner;
  /** Every value that the run knows now, by key. */
  secrets: () => ReadonlyMap<string, string>;
  /** The values that the agent may see, each with its variable's key. */
  revealed?: [key: string, value: string][];
  makeMasker: MaskerMaker;
  notify: (line: string) => void;
  /** For what cannot wait for the run's end, as what a question is about. */
  tell: (line: string) => void;
  /** For those who watch, of a notice that the user gets later. */
  announce: (line: string) => void;
  /** Hears of the masks at the start, in place of the notices. */
  onMasked: ((masked: Masked) => void) | undefined;
  /** Gets the keeper before it does anything else, if the home folder is a volume. */
  furnish: ((keeper: Keeper) => Promise<void>) | undefined;
  /** Stops the agent at once, and ends the run with this failure. */
  abort: (failure: Failure) => void;
  aborted: AbortSignal;
  /** Once the agent is gone, has a signal call this. */
  onInterrupt: (interrupt: () => void) => void;
  /** A person is at the terminal, and the agent has its screen. */
  attended: boolean;
  /** Shows how far the first copy is. It is called with nothing at the end. */
  progress: (done?: number, total?: number) => void;
}

export interface Workspace extends Shown {
  /** The agent's git config, and the files that it names. */
  gitFiles: Promise<SandboxFile[]>;
  /** Called once, when the agent is gone or could not start. `kept` says that its container stays. */
  finish: (kept: boolean) => Promise<void>;
}
