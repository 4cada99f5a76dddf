import { Command as OclifCommand } from '@oclif/core/command';
import { CLIError } from '@oclif/core/errors';
import { Failure } from '../errors.js';
import { insteadOfFlag } from './infisical.js';

/**
 * The base of every command. To fail, throw a `Failure`; to end quietly with a status, set
 * `process.exitCode`. Give each positional argument `ignoreStdin`, or oclif fills it from a pipe.
 */
export abstract class Command extends OclifCommand {
  /** The exit status when this command fails, if it is not 1. */
  protected failureStatus?(error: Error): number;

  protected override catch(error: Error): Promise<never> {
    process.exitCode = this.failureStatus?.(error) ?? 1;
    if (!(error instanceof CLIError) && !('parse' in error)) return Promise.reject(error);
    const name = `${this.config.bin} ${(this.id ?? '').replaceAll(':', ' ')}`;
    const message = withoutValues(error.message);
    const flag = message.replace('Unknown flag ', '');
    const instead = this.config.bin === 'agent-vault' ? insteadOfFlag(name, flag) : undefined;
    const hint = instead ?? this.#insteadOfValue(flag) ?? `See: ${name} --help`;
    return Promise.reject(new Failure('USAGE', message, hint));
  }

  /** For `--client-secret`, where there is a `--client-secret-key`. */
  #insteadOfValue(flag: string): string | undefined {
    const { flags = {} } = this.ctor as { flags?: object };
    if (!flag.startsWith('--') || !(`${flag.slice(2)}-key` in flags)) return undefined;
    return `A secret is never an argument. Store it with \`agent-vault set KEY\`, and pass: ${flag}-key KEY`;
  }
}

/** oclif's usage errors quote what was typed, which may be a secret put in the wrong place. */
function withoutValues(message: string): string {
  if (message.startsWith('Unexpected argument')) return 'Too many arguments';
  if (message.startsWith('Nonexistent flag')) {
    const name = /^[^:]*: (--[a-z][a-z-]{0,23}|-[a-zA-Z])(?=[=,\n]|$)/.exec(message)?.[1];
    return name ? `Unknown flag ${name}` : 'Unknown flag';
  }
  const missing = /^Missing \d+ required args?:\n(\S+)/.exec(message)?.[1];
  if (missing) return `Missing ${missing.toUpperCase()}`;
  return message
    .replace(/\nSee more help with --help$/, '')
    .replace(/^Expected (--[\w-]+)=.* to be one of/s, 'Expected $1 to be one of')
    .replace(/ but received: .*/s, '')
    .replace(/^The following errors? occurred:/, '')
    .replace(/(--[\w-]+)=.*? cannot also be provided/g, '$1 cannot also be provided')
    .replace(/\s+/g, ' ')
    .trim();
}
