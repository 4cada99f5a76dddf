// SSH's part of a plan.
import type { Endpoint } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import {
  formatSshTarget,
  parseSshRemote,
  parseSshTarget,
  type SshTarget,
} from '../../project/ssh-target.js';
import { userGit } from '../../workspace/git/host.js';
import { type GitSetting, settingsOf } from '../../workspace/git/settings.js';
import type { WorkspacePlan } from '../../workspace/spec.js';
import type { SandboxOptions } from '../options.js';
import { writableFolders } from '../plan/writable.js';
import { endpointOf } from './files.js';
import { checkKeys, planHost, type SshHost, type Surroundings } from './hosts.js';
import { planSigner, type Signer } from './signing.js';

export interface SshWishes {
  sandbox?: SandboxOptions | undefined;
  /** A project file's. One of them that cannot be had does not stop the run: not everyone has every key. */
  projectSsh?: { hosts: string[]; signCommits: boolean | undefined } | undefined;
  /** The home folder whose .ssh counts, if it is not the user's. */
  sshHome?: string | undefined;
}

export interface SshPlan {
  hosts: SshHost[];
  /** Those that must be admitted for them. */
  endpoints: Endpoint[];
  signer: Signer | undefined;
  /** The user has said whether commits are signed. */
  hasChosen: boolean;
  /** The user's git config. It is read while the engine is reached. */
  git: Promise<GitSetting[]>;
}

export async function planSsh(
  { sandbox, projectSsh, sshHome }: SshWishes,
  workspace: WorkspacePlan,
  notify: (line: string) => void,
): Promise<SshPlan> {
  const { project, env } = workspace;
  const [asked, signCommits] = [
    (sandbox?.ssh ?? []).map(targetOf),
    sandbox?.signCommits ?? undefined,
  ];
  const all = [...asked, ...(projectSsh?.hosts ?? []).map(targetOf)];
  const targets = all.filter(
    (one, at) => all.findIndex((other) => formatSshTarget(other) === formatSshTarget(one)) === at,
  );
  const git = settingsOf(userGit(project, env, {}, 5000)).catch(() => []);
  const around: Surroundings = {
    env: sshHome === undefined ? env : { ...env, HOME: sshHome },
    writable: writableFolders(project, workspace),
    notify,
  };
  const unless = (isNeeded: boolean) => (error: unknown) => {
    if (isNeeded || !(error instanceof Failure)) throw error;
    notify(`WARNING: ${error.message}. ${error.hint ?? ''}`.trim());
    return undefined;
  };
  const hosts: SshHost[] = [];
  for (const target of targets) {
    const excuse = unless(asked.includes(target));
    const host = await planHost(target, targets, around).catch(excuse);
    if (!host) continue;
    // A key that is added during the run works at once.
    await checkKeys(host, around).catch(excuse);
    hosts.push(host);
  }
  const signs = signCommits ?? projectSsh?.signCommits;
  const signer = signs
    ? await planSigner(await git, project, around.env).catch(unless(signCommits !== undefined))
    : undefined;
  const endpoints = hosts.flatMap((host) => endpointOf(host) ?? []);
  return { hosts, endpoints, signer, hasChosen: signs !== undefined, git };
}

function targetOf(text: string): SshTarget {
  const target = parseSshTarget(text);
  if (target) return target;
  const remote = parseSshRemote(`${text}/`);
  throw new Failure(
    'USAGE',
    '--ssh takes [USER@]HOST[:PORT], with no path or wildcard',
    remote && !/:\d*$/.test(text.replace(/^ssh:.*/, ''))
      ? `Write: --ssh ${formatSshTarget(remote)}`
      : 'For example: --ssh git@github.com',
  );
}
