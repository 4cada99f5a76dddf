// What a run's options and variables choose, or why they cannot be followed.
import { Failure } from '../errors.js';
import type { RunOptions, SandboxOptions } from './options.js';

export function isolationOf(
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
