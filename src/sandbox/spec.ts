import type { Duplex, Readable, Writable } from 'node:stream';
import type { Mount, Owner } from './layout.js';
import type { AgentState } from './state.js';

export interface Stdio {
  stdin: Readable;
  stdout: Writable;
  stderr: Writable;
}

/** All that one sandbox is made from. None of it is secret. */
export interface Sandbox {
  runId: string;
  command: string[];
  env: Record<string, string>;
  images: { agent: string; gate: string; bundled: boolean };
  user: Owner;
  /** The working folder first. */
  mounts: Mount[];
  /** Mounts that lie over those. It is asked while the gate starts. */
  overlays: () => Promise<Mount[]>;
  state: AgentState;
  gitConfig: Promise<string>;
  /** PEM certificates: the run's CA, the user's own, and the host's roots. */
  trust: { ca: string; own: string[]; system: string[] };
  memoryBytes: number | undefined;
  cpus: number | undefined;
  keep: boolean;
  sealed: boolean;
  /** Where the link's socket may be made. With none, the link is the attach stream. */
  socketFolder: string | undefined;
  stdio: Stdio;
  /** Gets each connection that the agent makes. */
  accept: (socket: Duplex, port?: number) => void;
  /** The ports on which to catch clients that ignore the proxy variables. It is asked often. */
  ports: () => number[];
  /** Ends the sandbox at once, and the run fails with the reason. */
  abort: AbortSignal;
  /** Called when the command runs, with a way to signal it. */
  started: (kill: (signal: NodeJS.Signals) => void) => void;
  notify: (line: string) => void;
}
