// The flags that `run` and `start` share.
import * as Flags from '@oclif/core/flags';
import type { InferredFlags } from '@oclif/core/interfaces';
import { repeatable } from '../cli/flags.js';
import { imageFlags } from '../image/flags.js';
import type { RunOptions } from './options.js';

const SECRET = 'Secret';
const EGRESS = 'Egress';
const NETWORK = 'Sandbox network';
const WORKSPACE = 'Sandbox workspace';
const AGENT = 'Sandbox agent';
const IMAGE = 'Sandbox image';
const CONTAINER = 'Sandbox container';

const toggle = (summary: string, helpGroup: string) =>
  Flags.boolean({ helpGroup, summary, allowNo: true });

export const runFlags = {
  agent: Flags.string({
    helpValue: 'NAME',
    summary: "give a shell or a script this agent's key and image",
  }),
  config: Flags.string({
    helpValue: 'FILE',
    summary: 'take what the flags do not say from this project file',
  }),

  secret: repeatable(
    'NAME@HOST[,HOST]',
    'give NAME a placeholder that becomes its value on these hosts, or at the login to postgres://HOST:PORT (redis://, mysql://)',
    SECRET,
  ),
  'secrets-from': repeatable(
    'FILE',
    'hold the secrets of a .env file or an envelope for this run',
    SECRET,
  ),
  dotenv: repeatable('FILE', 'look for the values of --secret in this .env file first', SECRET),
  service: repeatable('NAME', 'use only these services', SECRET),

  egress: Flags.option({
    helpGroup: EGRESS,
    options: ['strict', 'open'] as const,
    summary: 'whether other hosts are refused (default: strict in a container, else open)',
  })(),
  allow: repeatable('HOST', 'admit this host for this run', EGRESS),

  publish: repeatable('[HOSTPORT:]PORT', "open the agent's port on your loopback", NETWORK, 'p'),
  forward: repeatable(
    '[PORT:][HOST:]PORT',
    "make a port of your machine, a host or a container the sandbox's localhost:PORT",
    NETWORK,
  ),
  ssh: repeatable(
    '[USER@]HOST[:PORT]',
    'let ssh and git sign in there with your ssh-agent',
    NETWORK,
  ),
  'sign-commits': toggle("sign the agent's commits with your SSH signing key", NETWORK),
  registries: toggle('let the agent read from your package registries', NETWORK),
  'no-firewall': Flags.boolean({
    helpGroup: NETWORK,
    summary: 'leave the network open, for debugging',
  }),

  workspace: Flags.option({
    helpGroup: WORKSPACE,
    options: ['mount', 'copy', 'review'] as const,
    summary:
      'mount the project, keep a copy in step, or keep the work for review (default: mount where that can hide secrets)',
  })(),
  layout: Flags.option({
    helpGroup: WORKSPACE,
    options: ['workspace', 'host'] as const,
    summary: 'this folder at /workspace, or its whole repository at its own path',
  })(),
  private: repeatable('GLOB', 'give the copy its own such git-ignored folders', WORKSPACE),
  'private-deps': toggle(
    'make the usual dependency and build-cache folders private too',
    WORKSPACE,
  ),
  mount: repeatable('SRC:DST[:ro]', 'mount another file or folder', WORKSPACE),
  mask: repeatable('GLOB', 'show these files as empty too', WORKSPACE),
  'no-mask': repeatable('GLOB', 'show these files as they are', WORKSPACE),
  reveal: repeatable('NAME', "show the agent this one variable's real value", WORKSPACE),

  state: Flags.option({
    helpGroup: AGENT,
    options: ['run', 'project'] as const,
    summary: "how long the agent's home folder and the copy last",
  })(),
  'home-volume-shared': Flags.boolean({
    helpGroup: AGENT,
    summary: "keep the agent's state and login across runs",
  }),
  'share-agent-dir': Flags.boolean({
    helpGroup: AGENT,
    summary: "mount the agent's state folder from your home",
  }),
  'own-setup': toggle('bring your instructions, skills, settings and MCP servers along', AGENT),
  briefing: toggle('tell the agent what a placeholder and a refusal mean', AGENT),
  overview: toggle(
    'open with four lines, ask for a missing key, and hold notices until the end',
    AGENT,
  ),

  ...imageFlags(IMAGE),

  env: repeatable('NAME[=VALUE]', 'pass a variable in', CONTAINER),
  user: Flags.string({
    helpGroup: CONTAINER,
    helpValue: 'UID[:GID]',
    summary: 'run as this user, or as root',
  }),
  memory: Flags.string({
    helpGroup: CONTAINER,
    helpValue: 'SIZE',
    summary: 'limit memory, as in 4g',
  }),
  cpus: Flags.string({
    helpGroup: CONTAINER,
    helpValue: 'N',
    summary: 'limit processors, as in 1.5',
  }),
  keep: Flags.boolean({ helpGroup: CONTAINER, summary: "keep the agent's container afterwards" }),
};

export function optionsOf(
  flags: Omit<InferredFlags<typeof runFlags>, 'json'>,
  command: string[],
): RunOptions {
  return {
    command,
    secrets: flags.secret,
    secretsFrom: flags['secrets-from'],
    dotenv: flags.dotenv,
    agent: flags.agent,
    config: flags.config,
    services: flags.service,
    egress: flags.egress,
    allow: flags.allow,
    sandbox: {
      image: flags.image,
      build: flags.build,
      packages: flags.package,
      agentVersion: flags['agent-version'],
      mounts: flags.mount,
      env: flags.env,
      forward: flags.forward,
      publish: flags.publish,
      ssh: flags.ssh,
      signCommits: flags['sign-commits'],
      user: flags.user,
      memory: flags.memory,
      cpus: flags.cpus,
      workspace: flags.workspace,
      private: flags.private,
      privateDeps: flags['private-deps'],
      state: flags.state,
      layout: flags.layout,
      ownSetup: flags['own-setup'],
      registries: flags.registries,
      briefing: flags.briefing,
      overview: flags.overview,
      mask: flags.mask,
      noMask: flags['no-mask'],
      reveal: flags.reveal,
      homeVolumeShared: flags['home-volume-shared'],
      shareAgentDir: flags['share-agent-dir'],
      keep: flags.keep,
      noFirewall: flags['no-firewall'],
    },
  };
}
