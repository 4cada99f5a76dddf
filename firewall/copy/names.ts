/**
 * A path within the project, with `/` between names, and '' for the top. Each character is one byte
 * of it, since a name need not be UTF-8.
 */
export type Path = string;

/** A name and a path are bounded as on a Mac, whose limits are the lower. */
export const LIMITS = { name: 255, path: 768, depth: 64, entries: 500_000 };

const NOT_ASCII = /[^\0-\x7f]/;

export const textOf = (path: Path): string =>
  NOT_ASCII.test(path) ? Buffer.from(path, 'latin1').toString() : path;

export const pathOf = (text: string): Path =>
  NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;

/** What to hand to `node:fs`. */
export function onDisk(root: string, path: Path): string | Buffer {
  if (!NOT_ASCII.test(path)) return path ? `${root}/${path}` : root;
  return Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, 'latin1')]);
}

export const parentOf = (path: Path): Path => path.slice(0, Math.max(path.lastIndexOf('/'), 0));

export const nameOf = (path: Path): Path => path.slice(path.lastIndexOf('/') + 1);

export const childOf = (folder: Path, name: Path): Path => (folder ? `${folder}/${name}` : name);

/** Whether `path` is `folder` or lies inside it. */
export const isUnder = (path: Path, folder: Path): boolean =>
  folder === '' || path === folder || (path.startsWith(folder) && path[folder.length] === '/');

/** A path as seen from a folder that it is under. */
export const within = (folder: Path, path: Path): Path =>
  path.slice(folder ? folder.length + 1 : 0);

/** The folders on the way to a path, the outermost first, without the top. */
export function ancestorsOf(path: Path): Path[] {
  const folders: Path[] = [];
  for (let at = path.indexOf('/'); at >= 0; at = path.indexOf('/', at + 1))
    folders.push(path.slice(0, at));
  return folders;
}

/** The same for any two spellings that APFS, HFS+ or a case-blind share may take for one. */
export function fold(path: Path): string {
  if (!NOT_ASCII.test(path)) return path.toLowerCase();
  const seen = textOf(path).replace(/\p{Default_Ignorable_Code_Point}/gu, '');
  return seen.normalize('NFD').toUpperCase().toLowerCase().normalize('NFD');
}

/** Folds too what Windows drops: a stream's name, and dots and spaces at the end. */
export const foldFully = (name: Path): string => fold(name).replace(/[. ]*(?::.*)?$/s, '');

/** Whether some file system would take this name for `.git`. */
export function isGitName(name: Path): boolean {
  if (!/[\\\x80-\xff]|^\.?git/i.test(name)) return false;
  return name.split('\\').some((part) => ['.git', 'git~1'].includes(foldFully(part)));
}

const DRAFT = /^\.agent-vault-[0-9a-f]{16}\.tmp$/;

/** Whether this is a file of ours that is still being written. */
export const isDraft = (name: Path): boolean => name.length === 33 && DRAFT.test(name);

export function isPastLimits(path: Path): boolean {
  if (path.length > LIMITS.path || nameOf(path).length > LIMITS.name) return true;
  return path.length > LIMITS.depth * 2 && ancestorsOf(path).length >= LIMITS.depth;
}

/** Whether a path that the other side names stays within the project, and out of `.git`. */
export function isWellFormed(path: Path): boolean {
  if (/[\0\u0100-\uffff]/.test(path)) return false;
  return path.split('/').every((name) => !/^\.{0,2}$/.test(name) && !isGitName(name));
}
