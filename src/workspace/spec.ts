import type { Failure } from '../errors.js';
import type { MaskerMaker } from '../hooks.js';
import type { Mount, Owner } from '../sandbox/layout.js';
import type { Glob } from './globs.js';

/** What a sandbox is to be shown of the host's files. Every path is a real one. */
export interface WorkspacePlan {
  project: string;
  /** The repository that the project is a linked worktree of. */
  repository: Mount | 'unverified' | undefined;
  /** Those of `--mount`. */
  mounts: Mount[];
  /** The agent's own state folder, when `--share-agent-dir` mounts the host's. */
  agentDir: Mount | undefined;
  mask: Glob[];
  noMask: Glob[];
  /** Out of the agent's reach. It may not exist yet. */
  vaultDir: string;
  /** What the user's git runs with. */
  env: NodeJS.ProcessEnv;
}

/** What a workspace needs of its run. */
export interface WorkspaceRun {
  runId: string;
  /** Who the agent is, as the host's file system sees it. */
  owner: Owner;
  /** Every value that the run knows now, by key. */
  secrets: () => ReadonlyMap<string, string>;
  makeMasker: MaskerMaker;
  notify: (line: string) => void;
  /** Stops the agent at once, and ends the run with this failure. */
  abort: (failure: Failure) => void;
}

export interface Workspace {
  /** The project first. */
  mounts: Mount[];
  /** The masks and protected paths to lay over those. It is asked while the gate starts. */
  overlays: () => Promise<Mount[]>;
  gitConfig: Promise<string>;
  /** Called once, when the agent is gone or could not start. */
  finish: () => Promise<void>;
}
