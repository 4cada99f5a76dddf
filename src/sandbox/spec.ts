import type { Duplex, Readable, Writable } from 'node:stream';
import type { Accept, Link } from '../../firewall/link.js';
import type { Entry } from './archive.js';
import type { Mount, Owner } from './layout.js';
import type { OrderedNetwork } from './network.js';
import type { AgentState } from './state.js';

export interface Stdio {
  stdin: Readable;
  stdout: Writable;
  stderr: Writable;
}

/** A file that we make for a sandbox. */
export interface SandboxFile {
  path: string;
  content: string | Buffer;
  mode?: number;
  /** In a home folder that has the file already, it is replaced, unless this says otherwise. */
  refresh?: 'never' | 'fields';
}

/** What a sandbox has of the host's files. */
export interface Shown {
  /** The project first, unless it is a copy. */
  mounts: Mount[];
  /** Mounts that lie over those. It is asked while the gate starts. */
  overlays: () => Promise<Mount[]>;
  /** Called once the command runs, with a way to hear of a mount that it has lost. */
  watchMasks: (watch: Link['watchMounts']) => void;
  /** It hears when the gate is `launched`, and the command starts when it is `ready`. */
  copy:
    | { volume: string; lasting: boolean; launched: () => void; ready: () => Promise<void> }
    | undefined;
}

export interface Started extends Pick<Link, 'listening' | 'dial'> {
  kill: (signal: NodeJS.Signals) => void;
}

/** All that one sandbox is made from. None of it is secret. */
export interface Sandbox extends Shown {
  runId: string;
  command: string[];
  /** Where it has the project, and the folder in which the command starts. */
  root: string;
  workdir: string;
  /** None is in a home folder that is a volume. */
  files: Promise<SandboxFile[]>;
  env: Record<string, string>;
  /** The files that the zone, locale and terminal in `env` need. */
  surroundings: Entry[];
  images: { agent: string; gate: string; bundled: boolean };
  user: Owner;
  state: AgentState;
  /** PEM certificates: the run's CA, the user's own, and the host's roots. */
  trust: { ca: string; own: string[]; system: string[] };
  memoryBytes: number | undefined;
  cpus: number | undefined;
  keep: boolean;
  sealed: boolean;
  network: OrderedNetwork;
  /** Where the link's socket may be made. With none, the link is the attach stream. */
  socketFolder: string | undefined;
  stdio: Stdio;
  /** Gets each connection that the agent makes. */
  accept: Accept;
  /** Gets each connection to the sandbox's ssh-agent, if it has one. */
  sshAgent: ((stream: Duplex) => void) | undefined;
  /** The ports to which clients that ignore the proxy variables are expected to connect. */
  ports: number[];
  /** Whether such a client may be admitted to a bare address. It is asked often. */
  takesAddresses: () => boolean;
  /** The ports of the sandbox's localhost that lead to the proxy too. */
  localPorts: number[];
  /** Ends the sandbox at once, and the run fails with the reason. */
  abort: AbortSignal;
  /** Called when `keep` has kept the container. */
  kept: () => void;
  /** Called just before the command gets the screen. */
  starting: () => void;
  /** Called when no process of the agent's is left, while its containers are still being removed. It may be called twice. */
  ended: (() => void) | undefined;
  /** Called when the command runs. */
  started: (command: Started) => void;
  notify: (line: string) => void;
}
