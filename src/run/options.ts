import type { Readable, Writable } from 'node:stream';
import { Failure } from '../errors.js';

/** One run. Each option but the last three is the flag of that name of `agent-vault run`. */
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
}

export function isolationOf(
  { isolation, sandbox = {} }: RunOptions,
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
    Object.entries(sandbox).find(([, value]) => value !== undefined && value !== false) ?? [];
  if (chosen === 'host' && given) {
    const flag = given
      .replace(/^mounts$/, 'mount')
      .replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new Failure(
      'USAGE',
      `--${flag} requires --isolation=container`,
      'Add that, or leave the flag out.',
    );
  }
  return chosen;
}

export function linkOf(env: NodeJS.ProcessEnv): 'auto' | 'attach' {
  const chosen = env.AGENT_VAULT_LINK || 'auto';
  if (chosen === 'auto' || chosen === 'attach') return chosen;
  throw new Failure('USAGE', 'The link must be auto or attach', 'Mend or unset AGENT_VAULT_LINK.');
}

export function checkStateFlags({ homeVolumeShared, shareAgentDir }: SandboxOptions): void {
  if (!homeVolumeShared || !shareAgentDir) return;
  throw new Failure(
    'USAGE',
    '--home-volume-shared and --share-agent-dir are mutually exclusive',
    'Choose one of them.',
  );
}

export function limitsOf({ memory, cpus }: SandboxOptions): {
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

/** The variables of `--env`. */
export function passedVariables(
  { sandbox }: RunOptions,
  env: NodeJS.ProcessEnv,
): NodeJS.ProcessEnv {
  const entries = (sandbox?.env ?? []).map((text) => {
    const [, name, value] = /^([A-Za-z_]\w*)(?:=(.*))?$/s.exec(text) ?? [];
    if (name === undefined)
      throw new Failure('USAGE', '--env takes NAME or NAME=VALUE', 'For example: --env CI=1');
    return [name, value ?? env[name]] as const;
  });
  return Object.fromEntries(entries);
}
