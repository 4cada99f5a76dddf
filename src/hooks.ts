import type { Config, Hook, Hooks } from '@oclif/core/interfaces';
import { Failure, reasonOf } from './errors.js';

/** A secret in a text. It holds no value, so it may be stored. */
export interface Finding {
  start: number;
  end: number;
  /** The name of the placeholder that stands for it. */
  name: string;
  /** The keys of the vaulted values in it. An unvaulted secret has none. */
  keys: string[];
  /** Set if its placeholder has the key's shape: the public start of the value, such as `sk_test_`. */
  lead?: string | undefined;
}

export interface Restoration {
  text: string;
  /** Where the secrets now stand. */
  findings: Finding[];
  /** The placeholders that stayed as text. */
  foreign: string[];
}

/** Finds, masks and restores secrets in text. Findings come in order, and never overlap. */
export interface Masker {
  /** Whether the text holds one of the values that it was made with, in any form. */
  holdsKnown(text: string): boolean;
  /** The same for bytes that are no text: it gives the values that stand in them, plainly or encoded. */
  findInBinary(bytes: Buffer): string[];
  /** Those values, and whatever looks like a secret. */
  find(text: string): Finding[];
  /** Adds to those what only the file's name or folder gives away. */
  withToldByPath(path: string, text: string, found: Finding[]): Finding[];
  mask(text: string, findings: Finding[]): string;
  /** Puts back only what `original` held. Gives nothing if the text would pass `limit`. */
  restore(
    edited: string,
    original: string,
    findings: Finding[],
    limit: number,
  ): Restoration | undefined;
  /** The text that a finding would be restored to from these values alone. */
  valueOf(finding: Finding, values: ReadonlyMap<string, string>): string | undefined;
}

export interface Exposed {
  /** From the working folder. */
  file: string;
  /** Those with a secret. There are none where all of the file is hidden. */
  lines: number[];
}

/** The fields are those of `scan --json`. */
export interface Exposure {
  project: string;
  masked: Exposed[];
  readable: (Exposed & { reason: 'in-git' | 'agent-wrote' | 'no-mask' })[];
}

interface Events {
  /** The core answers this one, for a plugin, which knows no git or sandbox. */
  'search-project': { options: Record<string, unknown>; return: Exposure };
  /** Gives the text inside a file of secrets, or nothing if the file is not of the plugin's kind. */
  'open-secrets': { options: { path: string; text: string }; return: string | undefined };
  /** Asks for a new phrase, and gives an envelope that holds the vault's key. */
  'lock-key': { options: { hex: string }; return: string };
  /** Gives a masker that knows the vault's values, by key, and those that were found in other files. `leads` are by key. */
  'make-masker': {
    options: {
      secrets: ReadonlyMap<string, string>;
      unvaulted: string[];
      leads: ReadonlyMap<string, string>;
    };
    return: Masker;
  };
}

export type CoreHook<E extends keyof Events> = Hook<E, Events & Hooks>;

/** Asks every plugin. oclif collects a hook's errors and goes on; here one is a failure. */
export async function askPlugins<E extends keyof Events>(
  config: Config,
  event: E,
  options: Events[E]['options'],
): Promise<Events[E]['return'][]> {
  const { successes, failures } = await config.runHook<string>(event, options, undefined, true);
  if (!failures[0]) return successes.map(({ result }) => result as Events[E]['return']);
  const { error, plugin } = failures[0];
  // One about a file is explained by the caller.
  if (error instanceof Failure || 'syscall' in Object(error)) throw error;
  throw new Failure(
    'PLUGIN_FAILED',
    `The ${plugin.name} plugin failed in its ${event} hook: ${reasonOf(error).split('\n')[0] ?? ''}`,
    'Install agent-vault again. If that does not help, report it.',
  );
}

/** For an event that one of our plugins must answer. `lack` says what it means if none does. */
async function askOne<E extends keyof Events>(
  config: Config,
  event: E,
  options: Events[E]['options'],
  lack: string,
): Promise<NonNullable<Events[E]['return']>> {
  const [answer] = await askPlugins(config, event, options);
  if (answer) return answer;
  throw new Failure('PLUGIN_FAILED', lack, 'Install agent-vault again.');
}

export type MaskerMaker = (
  secrets: ReadonlyMap<string, string>,
  unvaulted?: string[],
) => Promise<Masker>;

export function maskerMaker(
  config: Config,
  leads: () => ReadonlyMap<string, string> = () => new Map(),
): MaskerMaker {
  return async (secrets, unvaulted = []) =>
    askOne(
      config,
      'make-masker',
      { secrets, unvaulted, leads: leads() },
      'No plugin can mask secrets',
    );
}

export const exposureOf = (config: Config): Promise<Exposure> =>
  askOne(config, 'search-project', {}, 'The project cannot be searched');

export const lockKey = (config: Config, hex: string): Promise<string> =>
  askOne(config, 'lock-key', { hex }, 'No plugin can make an envelope');
