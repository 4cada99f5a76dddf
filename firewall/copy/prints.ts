import { createHash, type Hash } from 'node:crypto';
import type { Stats } from 'node:fs';

/**
 * What is at a path, in a few characters that are equal when the things are: `d` for a folder, or
 * else `f`, `x` (executable) or `l` (link) and a hash. One that starts with `?` is an `Apart`.
 */
export type Print = string;

export type Kind = 'f' | 'x' | 'l' | 'd';

export const FOLDER = 'd';

/** Why a path, and all that is in it, is not compared. */
export type Apart =
  '?private' | '?worktree' | '?module' | '?git' | '?special' | '?unreadable' | '?limit' | '?busy';

export const PRINT = /^(?:d|[fxl][\w-]{22}|\?[a-z]{1,12})$/;

export const isApart = (print: Print | undefined): boolean => print?.[0] === '?';

export const isFile = (print: Print | undefined): boolean =>
  print?.[0] === 'f' || print?.[0] === 'x';

export const isLink = (print: Print | undefined): boolean => print?.[0] === 'l';

export function kindOf(stats: Stats): Kind | undefined {
  if (stats.isFile()) return stats.mode & 0o100 ? 'x' : 'f';
  if (stats.isDirectory()) return FOLDER;
  return stats.isSymbolicLink() ? 'l' : undefined;
}

export const newHash = (): Hash => createHash('sha256');

export const printFrom = (kind: Kind, hash: Hash): Print =>
  [kind, hash.digest().toString('base64url', 0, 16)].join('');

export const printOf = (kind: Kind, bytes: Buffer): Print =>
  printFrom(kind, newHash().update(bytes));

export const sameContent = (a: Print | undefined, b: Print | undefined): boolean =>
  isFile(a) && isFile(b) && a?.slice(1) === b?.slice(1);
