// The .env files of a project, whose keys stay where they are.
import { join } from 'node:path';
import { decodeText } from '../files/text.js';
import { parseDotenv } from '../vault/dotenv.js';
import { ANY_PLACEHOLDER } from '../vault/placeholders.js';
import { attempt, entriesAt, readPlain, realPath } from '../files/disk.js';
import { BUILD_FOLDERS, DEPENDENCY_FOLDERS } from '../workspace/names.js';

export interface DotenvValue {
  /** Its path as it was given. */
  file: string;
  variable: string;
  value: string;
}

const DOTENV = /^(?:\.env(?:\.[\w.-]+)?|[\w.-]+\.env|\.envrc|\.flaskenv|\.dev\.vars)$/;
const SAMPLE = /\.(?:example|sample|template|dist|defaults|bak|orig|sw[a-p])\b/;
const [DEEPEST, MOST_FOLDERS] = [3, 2000];

/** Those at the top come first, and of one folder's, those that overrule others last. */
export function findDotenvFiles(project: string): string[] {
  const [files, folders] = [[] as string[], ['']];
  for (const folder of folders) {
    const here: string[] = [];
    for (const entry of entriesAt(join(project, folder))) {
      const { name } = entry;
      const isSkipped =
        name.startsWith('.') || DEPENDENCY_FOLDERS.has(name) || BUILD_FOLDERS.has(name);
      if (!entry.isDirectory()) {
        if (DOTENV.test(name) && !SAMPLE.test(name)) here.push(join(folder, name));
      } else if (!isSkipped && folder.split('/').length < DEEPEST && folders.length < MOST_FOLDERS)
        folders.push(join(folder, name));
    }
    const rank = (path: string) => `${Number(path.endsWith('.local'))}${path}`;
    files.push(...here.sort((a, b) => (rank(a) < rank(b) ? -1 : 1)));
  }
  return files;
}

/** Gives nothing for what is no small text file. A pipe is never opened for its content. */
export function valuesIn(file: string, path = file): DotenvValue[] | undefined {
  const real = realPath(path);
  const bytes = real === undefined ? undefined : attempt(() => readPlain(real));
  const decoded = bytes && decodeText(bytes);
  if (!decoded) return undefined;
  const last = new Map(parseDotenv(decoded.text).entries.map(({ name, value }) => [name, value]));
  // Nothing tells which code page such a file is in, and a wrong guess is a wrong secret.
  const isUnsure = (value: string) => decoded.encoding === 'latin1' && /\P{ASCII}/u.test(value);
  return [...last]
    .filter(([, value]) => value.trim() && !ANY_PLACEHOLDER.test(value) && !isUnsure(value))
    .map(([variable, value]) => ({ file, variable, value }));
}

/** Every value of the project's own .env files, by their paths in it. */
export function projectValues(project: string): DotenvValue[] {
  return findDotenvFiles(project).flatMap((file) => valuesIn(file, join(project, file)) ?? []);
}

export const isProduction = (file: string): boolean => /\bprod(?:uction)?\b/.test(file);

/** A key for the live system is bound only when it is the only one. */
export function withoutProduction(values: DotenvValue[]): DotenvValue[] {
  const others = values.filter(({ file }) => !isProduction(file));
  return others.length > 0 ? others : values;
}
