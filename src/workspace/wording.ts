// The lines that both kinds of workspace print.
import { basename } from 'node:path';
import { shellWord } from '../files/shell.js';

const DOTENV = /^\.env\b|\.env$/i;

export function listOf(names: Iterable<string>, most = 20): string {
  const sorted = [...new Set(names)].sort();
  const more = sorted.length > most ? ` and ${sorted.length - most} more` : '';
  return sorted.slice(0, most).join(', ') + more;
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

/** The agent chooses names, and the user may paste this one into a shell. */
export function quoted(name: string): string {
  return shellWord(name.startsWith('-') ? `./${name}` : name);
}

/** Files with secrets, by the names that the user knows. */
export interface Masked {
  masked: string[];
  /** Those of them with a secret that is not in the vault. */
  unvaulted: string[];
  /** These are shown as they are. */
  committed: string[];
}

export function* maskedNotices({ masked, unvaulted, committed }: Masked): Generator<string> {
  const dotenv = unvaulted.find((name) => DOTENV.test(basename(name)));
  const command = dotenv ? `import ${quoted(dotenv)}` : 'set KEY';
  const cure = `. A secret that is not in the vault cannot be used. Add it with: agent-vault ${command}`;
  if (masked.length > 0) yield `masked ${listOf(masked)}${unvaulted.length > 0 ? cure : ''}`;
  if (committed.length > 0)
    yield `WARNING: not masked, since the agent can read the same from git: ${listOf(committed)}`;
}

export const pipeNotice = (list: string): string =>
  `the agent gets nothing from the pipe ${list}. To give the run its secrets, pass it as --secrets-from, and bind each with --secret NAME@HOST`;

export const savedNotice = (list: string): string =>
  `saved the agent's edits, with the secrets restored: ${list}`;

export function foreignNotice(name: string, placeholders: string[]): string {
  const named = placeholders.slice(0, 5).map((text) => text.slice(0, 100));
  const more = placeholders.length > named.length ? ' and more' : '';
  return `left as text in ${name}, which did not hold it: ${named.join(', ')}${more}`;
}

export const keptNotice = (name: string, why: string, where: string): string =>
  `${name} is left as it is, since ${why}. The agent's version, with placeholders, is ${where}`;

export const runByHostNotice = (list: string): string =>
  `WARNING: changed during the run, and your own tools may run what is in it: ${list}`;
