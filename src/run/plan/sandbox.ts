// The sandbox's part of a plan.
import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, posix, relative } from 'node:path';
import { Failure } from '../../errors.js';
import { checkWish, type ImageWish } from '../../image/wish.js';
import { type EngineEndpoint, usualSockets } from '../../sandbox/engine/endpoint.js';
import { locateEngine } from '../../sandbox/engine/engine.js';
import { noMount } from '../../sandbox/engine/failures.js';
import { HOME, type Owner, WORKSPACE } from '../../sandbox/layout.js';
import { withOwnPath } from '../../vault/outside.js';
import { linkedRepository } from '../../workspace/git/worktree.js';
import { compileGlob, compilePrivate, usualPrivate } from '../../workspace/globs.js';
import type { WorkspacePlan } from '../../workspace/spec.js';
import type { SandboxOptions } from '../options.js';
import type { Preset } from '../../agents/schema.js';
import { checkPlace, checkSource, isFreeInSandbox, type OffLimits, parseMount } from './mounts.js';
import { planPorts, type PortsPlan } from './ports.js';
import { writableFolders } from './writable.js';
import type { OwnConfig } from '../../agents/setup/config.js';
import type { Registries } from '../../registries/registries.js';

export interface SandboxPlan {
  endpoint: EngineEndpoint;
  /** The agent whose image and state folder it gets, whatever the command. */
  preset: Preset;
  image: ImageWish;
  /** The variables of `--env`. */
  passed: NodeJS.ProcessEnv;
  user: Owner | undefined;
  memoryBytes: number | undefined;
  cpus: number | undefined;
  keep: boolean;
  sealed: boolean;
  /** Whether one volume holds the agent's state for all runs. */
  sharedState: boolean;
  /** The folder in the sandbox where the command starts. */
  workdir: string;
  /** Where the agent's key and gateway are looked for: the environment, the agent's own settings and `--env`. */
  keyEnv: NodeJS.ProcessEnv;
  ownSetup: OwnConfig | undefined;
  registries: Registries | undefined;
  ports: PortsPlan;
  briefing: boolean;
  overview: boolean;
  attachOnly: boolean;
  /** The vault folder was there before this run. */
  hasVault: boolean;
  workspace: WorkspacePlan;
}

interface Place {
  cwd: string;
  /** The top of the repository that `cwd` is in. */
  top: string;
  vaultDir: string;
  env: NodeJS.ProcessEnv;
  preset: Preset;
}

export async function planSandbox(options: SandboxOptions, place: Place): Promise<SandboxPlan> {
  const { top, vaultDir, preset } = place;
  checkCombination(options);
  const checked = {
    ...limitsOf(options),
    image: await checkWish(options, place.cwd),
    passed: passedVariables(options, place.env),
    attachOnly: linkOf(place.env) === 'attach',
    user: options.user === undefined ? undefined : parseUser(options.user),
  };
  const endpoint = locateEngine(withOwnPath(place.env, [top]));
  if (endpoint.remote) refuseMounts(options, endpoint.url);
  const { socketPath } = endpoint.options;
  const sockets = [...(socketPath ? [socketPath] : []), ...usualSockets(place.env)];
  const planned = planWorkspace(options, place, { vaultDir, sockets });
  const env = withOwnPath(place.env, writableFolders(top, planned));
  const workspace = { ...planned, env };
  const { project, root } = workspace;
  const ownSetup = options.ownSetup
    ? (await import('../../agents/setup/config.js')).readOwnConfig({
        preset,
        env,
        vaultDir,
        project,
        root,
        mounted: workspace.mounts.map(({ target }) => target),
        isBundled: !options.image && !options.build && !options.packages?.length,
      })
    : undefined;
  const registries = options.registries
    ? await (await import('../../registries/registries.js')).readRegistries(env, project, vaultDir)
    : undefined;
  return {
    ...checked,
    endpoint,
    hasVault: existsSync(vaultDir),
    preset,
    keep: options.keep ?? false,
    sealed: !options.noFirewall,
    sharedState: options.homeVolumeShared ?? false,
    workspace,
    workdir: posix.join(root, relative(project, realpathSync.native(place.cwd))),
    keyEnv: { ...env, ...ownSetup?.variables, ...checked.passed },
    ownSetup,
    registries,
    ports: planPorts(options, registries?.localPorts ?? []),
    briefing: options.briefing ?? false,
    overview: options.overview ?? false,
  };
}

function planWorkspace(
  options: SandboxOptions,
  { cwd, top, vaultDir, env, preset }: Place,
  offLimits: OffLimits,
): WorkspacePlan {
  const project = checkSource(
    options.layout === 'host' ? top : cwd,
    options.layout === 'host' ? 'The project' : 'The working folder',
    offLimits,
    "Start the run from the project's own folder.",
  );
  const stateDir = posix.join(HOME, preset.stateDir);
  const root = options.layout === 'host' && isFreeInSandbox(project) ? project : WORKSPACE;
  const taken = [stateDir, root];
  const repository = linkedRepository(project, root);
  if (typeof repository === 'object') {
    const what = "This worktree's repository";
    checkSource(repository.source, what, offLimits, 'Run from the main checkout.');
    taken.push(repository.target);
  }
  const mounts = (options.mounts ?? []).map((text) => {
    const mount = parseMount(text, { cwd, project, root }, offLimits, taken);
    taken.push(mount.target);
    return mount;
  });
  const own = join(env.HOME ?? homedir(), preset.stateDir);
  const shared =
    options.shareAgentDir && checkPlace(own, own, offLimits, 'Use --home-volume-shared instead.');
  return {
    project,
    root,
    lasting: options.state === 'project',
    // Only a copy can have private folders.
    mode:
      options.workspace ?? (options.private?.length || options.privateDeps ? 'copy' : undefined),
    private: [
      ...(options.private ?? []).map(compilePrivate),
      ...(options.privateDeps ? usualPrivate() : []),
    ],
    repository,
    mounts,
    agentDir: shared ? { source: shared, target: stateDir, readOnly: false } : undefined,
    mask: (options.mask ?? []).map((text) => compileGlob('--mask', text)),
    noMask: (options.noMask ?? []).map((text) => compileGlob('--no-mask', text)),
    vaultDir,
    env,
  };
}

function refuseMounts({ workspace, mounts, shareAgentDir }: SandboxOptions, url: string): void {
  if (workspace === 'mount') throw noMount('--workspace=mount', url, 'Use --workspace=copy.');
  if (mounts?.length)
    throw noMount('--mount', url, 'Move what the agent needs into the project, or into its image.');
  if (shareAgentDir)
    throw noMount('--share-agent-dir', url, 'Use --own-setup and --state=project.');
}

function parseUser(text: string): Owner {
  const [, uid, gid = uid] = /^(\d{1,9})(?::(\d{1,9}))?$/.exec(text.replaceAll('root', '0')) ?? [];
  if (uid !== undefined) return { uid: Number(uid), gid: Number(gid) };
  throw new Failure('USAGE', '--user takes root, UID or UID:GID', 'For example: --user 1000:1000');
}

function linkOf(env: NodeJS.ProcessEnv): 'auto' | 'attach' {
  const chosen = env.AGENT_VAULT_LINK || 'auto';
  if (chosen === 'auto' || chosen === 'attach') return chosen;
  throw new Failure('USAGE', 'The link must be auto or attach', 'Mend or unset AGENT_VAULT_LINK.');
}

function checkCombination(options: SandboxOptions): void {
  const given = (flags: Record<string, unknown>) =>
    Object.keys(flags).filter((flag) => flags[flag]);
  const shared = given({
    '--home-volume-shared': options.homeVolumeShared,
    '--share-agent-dir': options.shareAgentDir,
  });
  const [one, other] = [
    ...shared,
    ...given({ '--state=project': options.state === 'project', '--own-setup': options.ownSetup }),
  ];
  if (shared.length > 0 && one && other)
    throw new Failure('USAGE', `${one} and ${other} are mutually exclusive`, 'Choose one of them.');
  const [apart] = given({
    '--private': options.private?.length,
    '--private-deps': options.privateDeps,
  });
  if (apart && options.workspace === 'mount')
    throw new Failure(
      'USAGE',
      `${apart} requires --workspace=copy`,
      'Use that, or leave the flag out.',
    );
}

function limitsOf({ memory, cpus }: SandboxOptions): {
  memoryBytes: number | undefined;
  cpus: number | undefined;
} {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)([kmgt]?)(?:i?b)?$/i.exec(memory ?? '') ?? [];
  const memoryBytes = Math.round(
    Number(amount) * 1024 ** ['', 'k', 'm', 'g', 't'].indexOf(unit.toLowerCase()),
  );
  if (memory !== undefined && !(memoryBytes >= 6 * 2 ** 20)) {
    throw new Failure('USAGE', '--memory takes a size of 6m or more', 'For example: --memory 4g');
  }
  if (cpus !== undefined && !(Number(cpus) >= 0.01)) {
    throw new Failure('USAGE', '--cpus takes a number of 0.01 or more', 'For example: --cpus 1.5');
  }
  return { memoryBytes: memoryBytes || undefined, cpus: Number(cpus) || undefined };
}

function passedVariables(options: SandboxOptions, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const entries = (options.env ?? []).map((text) => {
    const [, name, value] = /^([A-Za-z_]\w*)(?:=(.*))?$/s.exec(text) ?? [];
    if (name === undefined)
      throw new Failure('USAGE', '--env takes NAME or NAME=VALUE', 'For example: --env CI=1');
    return [name, value ?? env[name]] as const;
  });
  return Object.fromEntries(entries);
}
