// Flags, variables, the project file and `startRun`'s options become one checked plan, before anything starts.
import { basename, resolve } from 'node:path';
import type { Config } from '@oclif/core/interfaces';
import { formatPattern } from '../../../proxy/hosts.js';
import type { CompanyProxies } from '../../../proxy/types.js';
import { DEFAULT_AGENT, findPreset, presetNamed } from '../../agents/presets.js';
import type { Preset } from '../../agents/schema.js';
import { Failure } from '../../errors.js';
import { isFolder } from '../../files/paths.js';
import { parseSecret } from '../../project/bindings.js';
import { readSecretsFile } from '../../secrets-file.js';
import { parseAllowed } from '../../services/allowed.js';
import { vaultDir as findVaultDir } from '../../vault/folder.js';
import { keyForVariable } from '../../vault/keys.js';
import { projectTop } from '../../vault/projects.js';
import { runCommand } from '../../vault/commands/run.js';
import { outside } from '../../vault/outside.js';
import { ANY_PLACEHOLDER } from '../../vault/placeholders.js';
import { openVault } from '../../vault/store.js';
import type { RunOptions } from '../options.js';
import type { PolicyPlan } from '../policy.js';
import type { SshPlan } from '../ssh/plan.js';
import { companyProxies } from '../../network/company-proxy.js';
import { withDatabases } from './databases.js';
import type { Sourced } from './project-file.js';
import { noteOnLoopback } from './ports.js';
import { planReveal, type Revealed } from './reveal.js';
import type { SandboxPlan } from './sandbox.js';
import { gatherSecrets, type RunSecret } from './secrets.js';
import { readTrust, type Trust } from '../../network/trust.js';
import { writableFolders } from './writable.js';
import { withPresetArgs } from '../../agents/gateway.js';

export type Plan = Readonly<{
  /** As the user gave it, and as it is run. */
  command: string[];
  invoked: string[];
  cwd: string;
  /** The user's environment. With a sandbox, its PATH has no folder that the agent can write in. */
  env: NodeJS.ProcessEnv;
  stdio: RunOptions['stdio'];
  vaultDir: string;
  /** The agent whose key the command gets, if any. */
  preset: Preset | undefined;
  /** The command is that agent. */
  isAgent: boolean;
  policy: PolicyPlan;
  revealed: Revealed[];
  trust: Trust;
  company: CompanyProxies;
  /** There is none in host mode. */
  sandbox: (SandboxPlan & { ssh: SshPlan }) | undefined;
}>;

type Notify = (line: string) => void;

/** Every usage error is thrown here. */
export async function planRun(
  options: Sourced,
  config: Config,
  notify: Notify,
  signal: AbortSignal,
): Promise<Plan> {
  const env = { ...(options.env ?? process.env) };
  const sandboxed = isolationOf(options, env) === 'container';
  const { command, stdio } = options;
  if (!command[0])
    throw new Failure(
      'USAGE',
      'There is no command to run',
      'Put it after --, as in: agent-vault run -- claude',
    );
  const cwd = resolve(options.cwd ?? '.');
  if (!isFolder(cwd))
    throw new Failure(
      'USAGE',
      `The working folder ${cwd} does not exist`,
      'Change to one that does.',
    );
  const [vaultDir, top] = [findVaultDir(env), projectTop(cwd, env)];
  const named = options.agent === undefined ? undefined : presetNamed(options.agent, vaultDir);
  const itself = findPreset(basename(command[0]), vaultDir);
  const preset = itself ?? named;
  const place = { cwd, top, vaultDir, env, preset: preset ?? presetNamed(DEFAULT_AGENT, vaultDir) };
  const planned = sandboxed
    ? await (await import('./sandbox.js')).planSandbox(withDatabases(options, vaultDir, top), place)
    : undefined;
  const sandbox = planned && {
    ...planned,
    ssh: await (await import('../ssh/plan.js')).planSsh(options, planned.workspace, notify),
  };

  const dotenv = (options.dotenv ?? []).map((path) => resolve(cwd, path));
  const { values, commands } = openVault(vaultDir);
  const { bound, held } = gatherSecrets(options.secrets ?? [], preset, {
    env: sandbox?.keyEnv ?? env,
    files: await readSecretsFiles(options.secretsFrom ?? [], cwd, config, notify),
    vault: new Set([...values.keys(), ...commands.keys()]),
    dotenv,
    sandboxed,
  });
  const revealed = await planReveal(
    options.sandbox?.reveal ?? [],
    sandbox ? (options.projectReveal ?? []) : [],
    {
      vaultDir,
      project: top,
      env,
      dotenv,
      known: new Map([...values, ...held]),
      fetch(key) {
        const source = commands.get(key);
        const place = outside(env, writableFolders(top, sandbox?.workspace));
        return source && runCommand(key, source.command, { place, signal });
      },
      bound: bound.map(({ variable }) => variable),
      notify,
    },
  );
  const own = sandbox?.ownSetup;
  for (const notice of sandbox?.registries?.notices ?? []) notify(notice);
  const allowed = (options.allow ?? []).flatMap((hosts) => hosts.split(','));
  const parse = (host: string) => parseAllowed(host, 'A value of --allow');
  const note = sandbox && noteOnLoopback(allowed.map(parse), sandbox.ports.handedOver);
  if (note) notify(note);
  const policy: PolicyPlan = {
    project: top,
    env,
    sandboxed,
    bound: [
      ...bound,
      ...(options.projectSecrets ?? []).map((text): RunSecret => ({
        ...parseSecret(text),
        origin: 'file',
        files: dotenv,
      })),
      ...(own?.bound ?? []).map((secret): RunSecret => ({ ...secret, origin: 'grant', files: [] })),
    ],
    held: new Map([...(own?.secrets ?? []), ...held]),
    agentVariables: preset?.keys.map(({ variable }) => variable) ?? [],
    registries: sandbox?.registries,
    only: options.services,
    allowed: [
      ...allowed,
      ...(sandbox?.ports.forwards ?? []).map(({ target }) => formatPattern(target)),
      ...(sandbox?.ssh.endpoints ?? []).map(formatPattern),
      ...(preset?.loginHosts ?? []),
      ...(own?.hosts ?? []),
    ].map(parse),
    egress: options.egress ?? (sandbox?.sealed ? 'strict' : 'open'),
  };
  const [trust, company, isAgent] = [
    readTrust(env, notify),
    companyProxies(env),
    itself !== undefined,
  ];
  return Object.freeze({
    command,
    invoked: itself ? withPresetArgs(command, itself, sandbox?.keyEnv ?? env, sandboxed) : command,
    cwd,
    env: sandbox?.workspace.env ?? env,
    stdio,
    vaultDir,
    preset,
    isAgent,
    policy,
    revealed,
    trust,
    company,
    sandbox,
  });
}

function isolationOf(
  { isolation, sandbox }: RunOptions,
  env: NodeJS.ProcessEnv,
): 'host' | 'container' {
  const chosen = isolation ?? (env.AGENT_VAULT_ISOLATION || 'host');
  if (chosen !== 'host' && chosen !== 'container') {
    throw new Failure(
      'USAGE',
      'The isolation must be host or container',
      'Mend or unset AGENT_VAULT_ISOLATION.',
    );
  }
  const [given] =
    Object.entries(sandbox ?? {}).find(([, value]) => value !== undefined && value !== false) ?? [];
  if (chosen === 'host' && given) {
    const flag = given
      .replace(/^(mount|package)s$/, '$1')
      .replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new Failure(
      'USAGE',
      `--${flag} requires --isolation=container`,
      'Add that, or leave the flag out.',
    );
  }
  return chosen;
}

async function readSecretsFiles(
  paths: string[],
  cwd: string,
  config: Config,
  notify: (line: string) => void,
): Promise<Map<string, string>> {
  const values = new Map<string, string>();
  for (const path of paths) {
    const { entries, unparsed, undecoded } = await readSecretsFile(config, resolve(cwd, path));
    if (entries.length + undecoded.length === 0) notify(`${path} holds no NAME=VALUE line`);
    if (unparsed.length > 0)
      notify(`could not read line ${unparsed.join(', ')} of ${path} as NAME=VALUE`);
    if (undecoded.length > 0)
      notify(
        `left out line ${undecoded.join(', ')} of ${path}, which is not plain ASCII. To use it, save the file as UTF-8`,
      );
    const masked = entries.filter(({ value }) => ANY_PLACEHOLDER.test(value));
    if (masked.length > 0)
      notify(
        `line ${masked.map(({ line }) => line).join(', ')} of ${path} holds a placeholder, which is sent as it is. Name the file that has the real value`,
      );
    for (const { name, value } of entries) if (value) values.set(keyForVariable(name), value);
  }
  return values;
}
