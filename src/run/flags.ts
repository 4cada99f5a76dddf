// The flags that `run` and `start` share.
import * as Flags from '@oclif/core/flags';
import type { InferredFlags } from '@oclif/core/interfaces';
import { repeatable } from '../cli/flags.js';
import { imageFlags } from '../image/flags.js';
import type { RunOptions } from './options.js';

const helpGroup = 'Container';
const toggle = (summary: string) => Flags.boolean({ helpGroup, summary, allowNo: true });

export const runFlags = {
  secret: repeatable(
    'NAME@HOST[,HOST]',
    'give NAME a placeholder that becomes its value on these hosts, or at the login to postgres://HOST:PORT (redis://, mysql://)',
  ),
  'secrets-from': repeatable('FILE', 'hold the secrets of a .env file or an envelope for this run'),
  dotenv: repeatable('FILE', 'look for the values of --secret in this .env file first'),
  agent: Flags.string({
    helpValue: 'NAME',
    summary: "give a shell or a script this agent's key and image",
  }),
  config: Flags.string({
    helpValue: 'FILE',
    summary: 'take what the flags do not say from this project file',
  }),
  service: repeatable('NAME', 'use only these services'),
  egress: Flags.option({
    options: ['strict', 'open'] as const,
    summary: 'whether other hosts are refused (default: strict in a container, else open)',
  })(),
  allow: repeatable('HOST', 'admit this host for this run'),
  ...imageFlags(helpGroup),
  mount: repeatable('SRC:DST[:ro]', 'mount another file or folder', helpGroup),
  env: repeatable('NAME[=VALUE]', 'pass a variable in', helpGroup),
  forward: repeatable(
    '[PORT:][HOST:]PORT',
    "make a port of your machine, a host or a container the sandbox's localhost:PORT",
    helpGroup,
  ),
  publish: repeatable('[HOSTPORT:]PORT', "open the agent's port on your loopback", helpGroup, 'p'),
  ssh: repeatable(
    '[USER@]HOST[:PORT]',
    'let ssh and git sign in there with your ssh-agent',
    helpGroup,
  ),
  'sign-commits': toggle("sign the agent's commits with your SSH signing key"),
  user: Flags.string({
    helpGroup,
    helpValue: 'UID[:GID]',
    summary: 'run as this user, or as root',
  }),
  memory: Flags.string({ helpGroup, helpValue: 'SIZE', summary: 'limit memory, as in 4g' }),
  cpus: Flags.string({ helpGroup, helpValue: 'N', summary: 'limit processors, as in 1.5' }),
  workspace: Flags.option({
    helpGroup,
    options: ['mount', 'copy', 'review'] as const,
    summary:
      'mount the project, keep a copy in step, or keep the work for review (default: mount where that can hide secrets)',
  })(),
  private: repeatable('GLOB', 'give the copy its own such git-ignored folders', helpGroup),
  'private-deps': toggle('make the usual dependency and build-cache folders private too'),
  state: Flags.option({
    helpGroup,
    options: ['run', 'project'] as const,
    summary: "how long the agent's home folder and the copy last",
  })(),
  layout: Flags.option({
    helpGroup,
    options: ['workspace', 'host'] as const,
    summary: 'this folder at /workspace, or its whole repository at its own path',
  })(),
  'own-setup': toggle('bring your instructions, skills, settings and MCP servers along'),
  registries: toggle('let the agent read from your package registries'),
  briefing: toggle('tell the agent what a placeholder and a refusal mean'),
  overview: toggle('open with four lines, ask for a missing key, and hold notices until the end'),
  mask: repeatable('GLOB', 'show these files as empty too', helpGroup),
  'no-mask': repeatable('GLOB', 'show these files as they are', helpGroup),
  reveal: repeatable('NAME', "show the agent this one variable's real value", helpGroup),
  'home-volume-shared': Flags.boolean({
    helpGroup,
    summary: "keep the agent's state and login across runs",
  }),
  'share-agent-dir': Flags.boolean({
    helpGroup,
    summary: "mount the agent's state folder from your home",
  }),
  keep: Flags.boolean({ helpGroup, summary: "keep the agent's container afterwards" }),
  'no-firewall': Flags.boolean({ helpGroup, summary: 'leave the network open, for debugging' }),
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
