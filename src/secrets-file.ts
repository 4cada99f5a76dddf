import type { Config } from '@oclif/core/interfaces';
import { Failure } from './errors.js';
import { readTextFile } from './files/read.js';
import { askPlugins } from './hooks.js';
import { type Dotenv, parseDotenv } from './vault/dotenv.js';

const MAX_FILE_BYTES = 2 ** 20;

export interface SecretsFile extends Dotenv {
  /** The lines that were left out since their value is in an unknown code page. */
  undecoded: number[];
}

/** Reads a .env file, plain or inside whatever a plugin can open. */
export async function readSecretsFile(config: Config, path: string): Promise<SecretsFile> {
  const { text, encoding } = await readTextFile(path, MAX_FILE_BYTES);
  const answers = await askPlugins(config, 'open-secrets', { path, text });
  const opened = answers.find((answer) => answer !== undefined);
  if (opened !== undefined) return { ...parseDotenv(opened), undecoded: [] };
  const dotenv = parseDotenv(text);
  if (dotenv.entries.length === 0 && text.trimStart().startsWith('{')) {
    throw new Failure(
      'NOT_DOTENV',
      `${path} looks like JSON, and is neither a .env file nor an envelope`,
      'Write one NAME=value a line. To store the whole file as one secret: agent-vault set KEY --stdin < FILE',
    );
  }
  // Nothing tells which code page such a file is in, and a wrong guess is a wrong secret.
  const unsure = dotenv.entries.filter(
    ({ value }) => encoding === 'latin1' && /\P{ASCII}/u.test(value),
  );
  // So is the earlier value that such a line overrules.
  const lastUnsure = new Map(unsure.map(({ name, line }) => [name, line]));
  return {
    ...dotenv,
    entries: dotenv.entries.filter(({ name, line }) => line > (lastUnsure.get(name) ?? 0)),
    undecoded: unsure.map(({ line }) => line),
  };
}
