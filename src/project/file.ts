// agent-vault.yaml, as it is on the disk. Nothing in it counts until trust.ts says so.
import { basename, dirname, join, resolve } from 'node:path';
import type { Document } from 'yaml';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { followLinks } from '../files/paths.js';
import { decodeText, encodeText, type TextFormat } from '../files/text.js';
import { parseYaml } from '../files/yaml.js';
import { digest, readPlain, realPath } from '../files/disk.js';
import { projectFile, type ProjectSettings } from './schema.js';

export const PROJECT_FILE = 'agent-vault.yaml';
const LARGEST = 2 ** 16;

export interface ProjectFile {
  path: string;
  /** Its paths are relative to this. */
  folder: string;
  exists: boolean;
  settings: ProjectSettings;
  /** With its comments, for editing. */
  document: () => Document;
  /** Turns an edited document into bytes, saved as this one was. */
  encode: (text: string) => Buffer;
  /** Differs if its content does, or if a path in it leads somewhere else. */
  digest: string;
}

/** One that is not there reads as an empty one. */
export function readProjectFile(given: string): ProjectFile {
  const folder = realPath(dirname(given)) ?? dirname(given);
  const path = join(folder, basename(given));
  let bytes: Buffer | undefined;
  try {
    bytes = readPlain(followLinks(path), LARGEST);
    if (!bytes) throw new Error('it is not a file of at most 64 KiB');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw invalid(`Cannot read ${path}: ${reasonOf(error)}`);
  }
  return parseProjectFile(path, bytes);
}

/** For one that the user has named, and that must be there. */
export function namedProjectFile(path: string): ProjectFile {
  const file = readProjectFile(path);
  if (file.exists) return file;
  throw new Failure('FILE_NOT_FOUND', `File not found: ${path}`, 'To make one: agent-vault setup');
}

export function parseProjectFile(path: string, bytes: Buffer | undefined): ProjectFile {
  const folder = dirname(path);
  const decoded = decodeText(bytes ?? Buffer.alloc(0));
  if (!decoded) throw invalid(`${path} is not text`);
  const parse = () =>
    parseYaml(decoded.text, projectFile, (line, field, what) =>
      invalid(`${path}, line ${line}: ${field} ${what}`),
    );
  // Most projects have none, and their start is spared the loading of the parser.
  let parsed = bytes && parse();
  const settings = parsed?.data ?? {};
  const sources = [
    ...(settings.mounts ?? []).map(mountSource),
    ...(settings['secrets-from'] ?? []),
  ];
  const places = sources.map((source) => realPath(resolve(folder, source)));
  const format: TextFormat = decoded;
  const lineEnd = decoded.text.includes('\r\n') ? '\r\n' : '\n';
  return {
    path,
    folder,
    exists: bytes !== undefined,
    settings,
    document: () => (parsed ??= parse()).document,
    encode: (text) => encodeText(text.replaceAll('\n', lineEnd), format),
    digest: digest(JSON.stringify([bytes?.toString('latin1'), places])),
  };
}

export const mountSource = (mount: string): string => mount.replace(/:\/[^:]*(?::r[ow])?$/, '');

const invalid = (message: string) =>
  new Failure(
    'PROJECT_FILE_INVALID',
    message,
    'Mend it. docs/start/project-file.md lists its fields.',
  );
