import type { Readable, Writable } from 'node:stream';

/** One run. Each option but the last three stands for a flag of `agent-vault run`. */
export interface RunOptions {
  /** The program and its arguments. */
  command: string[];
  isolation?: 'host' | 'container' | undefined;
  /** `NAME@HOST[,HOST…]` or `NAME@postgres://HOST:PORT`. The value is `env[NAME]`, else the vault's. */
  secrets?: string[] | undefined;
  secretsFrom?: string[] | undefined;
  /** .env files in which the values of `secrets` are looked for first. */
  dotenv?: string[] | undefined;
  /** The agent whose key and image a command gets that is no agent itself. */
  agent?: string | undefined;
  /** A project file, which must have been approved. The other options overrule it. */
  config?: string | undefined;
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
  /** A Dockerfile or a devcontainer.json, which must have been approved. */
  build?: string | undefined;
  /** Debian packages to add to the image. */
  packages?: string[] | undefined;
  /** A version of the agent, or one of npm's tags, such as `latest`. */
  agentVersion?: string | undefined;
  /** `SRC:DST[:ro]`. */
  mounts?: string[] | undefined;
  /** `NAME[=VALUE]`. */
  env?: string[] | undefined;
  /** `[PORT:][HOST:]PORT`: makes a port of this machine, a host or a container the sandbox's own. */
  forward?: (string | number)[] | undefined;
  /** `[HOSTPORT:]PORT`: opens a port of the sandbox on this machine's loopback. */
  publish?: (string | number)[] | undefined;
  /** `[USER@]HOST[:PORT]`: the agent may sign in there with the user's ssh-agent. */
  ssh?: string[] | undefined;
  /** Git signs with the user's SSH signing key. */
  signCommits?: boolean | undefined;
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
  /** Variables whose real values the agent may see. */
  reveal?: string[] | undefined;
  /** By default it is `mount` where that can hide secrets, and else `copy`. With `review`, the work waits for `apply`. */
  workspace?: 'mount' | 'copy' | 'review' | undefined;
  /** Globs of git-ignored folders that the project and its copy each keep for themselves. */
  private?: string[] | undefined;
  /** Makes the usual folders of dependencies and build caches private too. */
  privateDeps?: boolean | undefined;
  /** With `project`, the agent's home folder and the copy last from one of its runs to the next. */
  state?: 'run' | 'project' | undefined;
  /** With `host`, the sandbox has the whole repository, at the path that it has here. */
  layout?: 'workspace' | 'host' | undefined;
  /** Brings the user's own instructions, skills, settings and MCP servers along. */
  ownSetup?: boolean | undefined;
  /** Lets the agent read from the user's package registries. */
  registries?: boolean | undefined;
  /** Tells the agent, in its instructions, what a placeholder and a refusal mean. */
  briefing?: boolean | undefined;
  /** Opens with four lines. On a terminal it asks for a missing key, and holds notices until the end. */
  overview?: boolean | undefined;
}
