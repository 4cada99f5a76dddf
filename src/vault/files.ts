// Reading the vault's own files, which must never be taken for empty when they are not.
import { existsSync, lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { decodeText } from '../files/text.js';

export function readIfThere(path: string): string | undefined {
  try {
    // A link whose target is gone, as on a disk that is not mounted, is not an empty vault.
    lstatSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
  }
  try {
    return decodeText(readFileSync(path))?.text ?? '';
  } catch (error) {
    throw new Failure(
      'VAULT_UNREADABLE',
      `Cannot read ${path}: ${reasonOf(error)}`,
      'Check that it is a file and that you own it. Nothing was changed.',
    );
  }
}

export function textOrNothing(field: unknown): string | undefined {
  return typeof field === 'string' ? field : undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function damaged(path: string, why: string): Failure {
  return new Failure(
    'VAULT_DAMAGED',
    `${path} is damaged: ${why}`,
    'Mend it or restore it from a backup. Nothing was changed.',
  );
}

export function parseJson(path: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw damaged(path, 'it is not JSON');
  }
}

export function tooNew(path: string): Failure {
  return new Failure(
    'VAULT_TOO_NEW',
    `${path} was written by a later release`,
    'Update agent-vault. Nothing was changed.',
  );
}

/** A folder whose files have no room for a version says it in a file of its own. With none, it is 1. */
export function checkFolderVersion(folder: string): void {
  const path = join(folder, 'version');
  if (existsSync(path) && Number(readIfThere(path)) > 1) throw tooNew(folder);
}

export function makeVersionedFolder(folder: string): void {
  const path = join(folder, 'version');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (!existsSync(path)) writeFileSync(path, '1\n', { mode: 0o600 });
}
