import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import type { Config } from '@oclif/core/interfaces';
import { createProxy } from '../../proxy/index.js';
import { Failure } from '../errors.js';
import { isFolder } from '../files/paths.js';
import { readSecretsFile } from '../secrets-file.js';
import { parseAllowed } from '../services/allowed.js';
import { vaultDir as findVaultDir } from '../vault/folder.js';
import { keyForVariable } from '../vault/keys.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { readValues } from '../vault/store.js';
import { isolationOf, passedVariables } from './choices.js';
import { companyProxies } from './company-proxy.js';
import type { RunContext } from './context.js';
import { redactor } from './environment.js';
import { runOnHost } from './host.js';
import type { RunOptions } from './options.js';
import { LivePolicy } from './policy.js';
import { presetFor } from './presets.js';
import { Recorder } from './recorder.js';
import { remedy } from './remedy.js';
import { gatherSecrets } from './secrets.js';
import { type Control, Interrupted, statusFor } from './control.js';
import { readTrust } from './trust.js';

interface Caller {
  config: Config;
  control: Control;
  /** Gets every value that the run knows, before the command starts. */
  beforeStart?: (values: string[]) => void;
}

/** One run, from start to clean-up. Gives the command's exit status. */
export async function run(
  options: RunOptions,
  { config, control, beforeStart }: Caller,
): Promise<number> {
  const { runId } = control;
  const env = { ...(options.env ?? process.env) };
  const { stderr } = options.stdio ?? process;
  // The command may have the terminal in raw mode, where a line needs its own return.
  const notify = (line: string) =>
    void stderr.write(`agent-vault: ${line}${'isTTY' in stderr && stderr.isTTY ? '\r' : ''}\n`);
  const sandboxed = isolationOf(options, env) === 'container';
  const [program] = options.command;
  if (!program)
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
  const vaultDir = findVaultDir(env);
  const preset = presetFor(program);

  const files = await readSecretsFiles(options.secretsFrom ?? [], cwd, config, notify);
  const secrets = gatherSecrets(options.secrets ?? [], preset, {
    // A model key that is given with --env is still the preset's to hold.
    env: { ...env, ...passedVariables(options, env) },
    files,
    vault: readValues(vaultDir),
  });
  const policy = new LivePolicy({
    ...secrets,
    runId,
    vaultDir,
    only: options.services,
    allowed: [
      ...(options.allow ?? []).flatMap((hosts) => hosts.split(',')),
      ...(preset?.loginHosts ?? []),
    ].map((host) => parseAllowed(host, 'A value of --allow')),
    egress: options.egress ?? (sandboxed && !options.sandbox?.noFirewall ? 'strict' : 'open'),
    notify,
  });
  const redact = redactor(policy.latest);
  if (
    options.command.some(
      (argument) => argument.length >= SHORTEST_INSIDE && redact(argument) !== argument,
    )
  ) {
    notify(
      "WARNING: the command's arguments hold a secret, so the command sees it. Put '$NAME' in single quotes, inside sh -c",
    );
  }

  const trust = readTrust(env, notify);
  const company = companyProxies(env);
  const token = sandboxed ? undefined : randomBytes(24).toString('hex');
  const recorder = new Recorder({ runId, vaultDir, notify }, policy, token);
  const proxy = createProxy({
    policy: () => policy.current(),
    sandboxed,
    roots: trust.upstream,
    company,
    token,
    record: (activity) => recorder.record(activity),
    warn: notify,
    remedy,
  });
  const bound = secrets.bound.map(({ variable }) => variable);
  const context: RunContext = {
    runId,
    options,
    env,
    cwd,
    vaultDir,
    preset,
    bound,
    policy,
    proxy,
    token,
    trust,
    control,
    config,
    notify,
  };
  try {
    beforeStart?.(policy.latest.hidden.map(([, value]) => value));
    return await (sandboxed
      ? (await import('./container.js')).runInContainer(context)
      : runOnHost(context));
  } catch (error) {
    if (error instanceof Interrupted) return statusFor(error.signal);
    throw error;
  } finally {
    await proxy.close();
    recorder.close();
  }
}

async function readSecretsFiles(
  paths: string[],
  cwd: string,
  config: Config,
  notify: (line: string) => void,
): Promise<Map<string, string>> {
  const values = new Map<string, string>();
  for (const path of paths) {
    const { entries, unparsed } = await readSecretsFile(config, resolve(cwd, path));
    if (entries.length === 0) notify(`${path} holds no NAME=VALUE line`);
    if (unparsed.length > 0)
      notify(`could not read line ${unparsed.join(', ')} of ${path} as NAME=VALUE`);
    for (const { name, value } of entries) if (value) values.set(keyForVariable(name), value);
  }
  return values;
}
