import type { Readable, Writable } from 'node:stream';

/** One run. Each option but the last three stands for a flag of `agent-vault run`. */
export interface RunOptions {
  /** The program and its arguments. */
  command: string[];
  isolation?: 'host' | 'container' | undefined;
  /** `NAME@HOST[,HOST…]`. The value is `env[NAME]`, else the vault's. */
  secrets?: string[] | undefined;
  secretsFrom?: string[] | undefined;
  services?: string[] | undefined;
  egress?: 'strict' | 'open' | undefined;
  allow?: string[] | undefined;
  /** Only for `isolation: 'container'`. */
  sandbox?: SandboxOptions | undefined;
  /** By default, this process's. */
  env?: Record<string, string | undefined> | undefined;
  cwd?: string | undefined;
  /** By default, this process's. They are not ended with the run. */
  stdio?: { stdin: Readable; stdout: Writable; stderr: Writable } | undefined;
}

export interface SandboxOptions {
  image?: string | undefined;
  /** `SRC:DST[:ro]`. */
  mounts?: string[] | undefined;
  /** `NAME[=VALUE]`. */
  env?: string[] | undefined;
  keep?: boolean | undefined;
  noFirewall?: boolean | undefined;
  homeVolumeShared?: boolean | undefined;
  shareAgentDir?: boolean | undefined;
  /** As in `512m` or `2g`. */
  memory?: string | undefined;
  cpus?: string | number | undefined;
  user?: string | undefined;
  mask?: string[] | undefined;
  noMask?: string[] | undefined;
  /** By default it is `mount` where that can hide secrets, and else `copy`. */
  workspace?: 'mount' | 'copy' | undefined;
  /** Globs of git-ignored folders that the project and its copy each keep for themselves. */
  private?: string[] | undefined;
}
