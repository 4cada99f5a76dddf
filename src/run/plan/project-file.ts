// A project file's settings, under the flags.
import { resolve } from 'node:path';
import { parseSecret } from '../../project/bindings.js';
import { mountSource, type ProjectFile } from '../../project/file.js';
import { readForward, readPublication } from '../../project/ports.js';
import type { RunOptions } from '../options.js';
import type { SshWishes } from '../ssh/plan.js';

/** Options into which a project file has gone. */
export interface Sourced extends RunOptions, Pick<SshWishes, 'projectSsh' | 'sshHome'> {
  /** Its secrets. One of them that has no value does not stop the run: not everyone has every key. */
  projectSecrets?: string[];
  /** What it reveals, likewise. */
  projectReveal?: string[];
}

const targetOf = (mount: string) => mount.slice(mountSource(mount).length).replace(/:r[ow]$/, '');

type Ports = (string | number)[] | undefined;

/** A flag replaces the file's value for the same port of the sandbox. */
function portsOf(own: Ports, added: Ports, taken: (text: string | number) => unknown): Ports {
  const kept = own?.filter((one) => !added?.some((other) => taken(other) === taken(one)));
  return kept ? [...kept, ...(added ?? [])] : added;
}

/** A flag's list adds to the file's, but for what both name, and for `--service`, which narrows. */
export function underFlags({ settings: file, folder }: ProjectFile, flags: RunOptions): Sourced {
  const given = flags.sandbox || {};
  const both = (own: string[] | undefined, added: string[] | undefined) =>
    own ? [...own, ...(added ?? [])] : added;
  const placed = (paths: string[] | undefined) => paths?.map((path) => resolve(folder, path));
  const bound = flags.secrets?.map((text) => parseSecret(text).variable);
  const mounts = file.mounts
    ?.filter((mount) => !given.mounts?.some((other) => targetOf(other) === targetOf(mount)))
    .map((mount) => resolve(folder, mountSource(mount)) + mount.slice(mountSource(mount).length));
  const hasState = given.state ?? (given.homeVolumeShared || given.shareAgentDir);
  const hasGround = given.image ?? given.build;
  const isMounted = given.workspace === 'mount';
  return {
    ...flags,
    config: undefined,
    command: flags.command.length > 0 ? flags.command : commandOf(file.command),
    agent: flags.agent ?? file.agent,
    projectSecrets:
      file.secrets?.filter((text) => !bound?.includes(parseSecret(text).variable)) ?? [],
    projectSsh: { hosts: file.ssh ?? [], signCommits: file['sign-commits'] },
    projectReveal: file.reveal?.filter((variable) => !bound?.includes(variable)) ?? [],
    dotenv: both(placed(file.dotenv), flags.dotenv),
    secretsFrom: both(placed(file['secrets-from']), flags.secretsFrom),
    services: flags.services ?? file.services,
    allow: both(file.allow, flags.allow),
    egress: flags.egress ?? file.egress,
    sandbox: {
      image: hasGround ? given.image : file.image,
      build: hasGround ? given.build : file.build && resolve(folder, file.build),
      packages: both(file.packages, given.packages),
      agentVersion: given.agentVersion ?? file['agent-version'],
      mounts: both(mounts, given.mounts),
      env: both(file.env, given.env),
      forward: portsOf(file.forward, given.forward, (text) => readForward(text)?.port),
      publish: portsOf(file.publish, given.publish, (text) => readPublication(text)?.port),
      ssh: given.ssh,
      signCommits: given.signCommits,
      user: given.user ?? file.user?.toString(),
      memory: given.memory ?? file.memory,
      cpus: given.cpus ?? file.cpus,
      workspace: given.workspace ?? file.workspace,
      layout: given.layout ?? file.layout,
      private: both(isMounted ? undefined : file.private, given.private),
      privateDeps: given.privateDeps ?? (isMounted ? undefined : file['private-deps']),
      mask: both(file.mask, given.mask),
      noMask: both(file['no-mask'], given.noMask),
      reveal: given.reveal,
      state: hasState ? given.state : file.state,
      homeVolumeShared: hasState ? given.homeVolumeShared : file['home-volume-shared'],
      shareAgentDir: hasState ? given.shareAgentDir : file['share-agent-dir'],
      ownSetup: given.ownSetup ?? file['own-setup'],
      registries: given.registries ?? file.registries,
      briefing: given.briefing ?? file.briefing,
      overview: given.overview ?? file.overview,
      keep: given.keep ?? file.keep,
      noFirewall: given.noFirewall ?? file['no-firewall'],
    },
  };
}

export const commandOf = (written: string | string[] = []): string[] =>
  typeof written === 'string' ? written.trim().split(/\s+/) : written;
