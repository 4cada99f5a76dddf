// Reading a tree that an agent has had its hands on: any name may be a link, a pipe or huge.
import { createHash } from 'node:crypto';
import {
  closeSync,
  constants,
  type Dirent,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  type Stats,
} from 'node:fs';

/** The largest file that is searched for secrets. */
export const SMALL = 2 ** 20;

/** Never follows a link at the end of the path, and never waits for a pipe's other end. */
export function withFile<T>(path: string, access: number, use: (fd: number) => T): T {
  const fd = openPlain(path, access);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

export function openPlain(path: string, access = constants.O_RDONLY): number {
  return openSync(path, access | constants.O_NOFOLLOW | constants.O_NONBLOCK);
}

/** The content of a regular file within the limit, or else nothing. */
export function contentOf(fd: number, limit = SMALL): Buffer | undefined {
  const stats = fstatSync(fd);
  if (!stats.isFile() || stats.size > limit) return undefined;
  return filled(fd, Buffer.allocUnsafe(stats.size));
}

function filled(fd: number, bytes: Buffer): Buffer {
  let size = 0;
  for (let got = 1; got > 0 && size < bytes.length; size += got)
    got = readSync(fd, bytes, size, bytes.length - size, size);
  return size < bytes.length ? bytes.subarray(0, size) : bytes;
}

/** For many files in a row. The bytes are a part of `room`, and there are some only for a regular file that fits. */
export function readInto(room: Buffer, path: string): { stats: Stats; bytes: Buffer | undefined } {
  return withFile(path, constants.O_RDONLY, (fd) => {
    const stats = fstatSync(fd);
    const fits = stats.isFile() && stats.size <= room.length;
    return { stats, bytes: fits ? filled(fd, room.subarray(0, stats.size)) : undefined };
  });
}

export function readPlain(path: string, limit = SMALL): Buffer | undefined {
  return withFile(path, constants.O_RDONLY, (fd) => contentOf(fd, limit));
}

/** For where a path that cannot be reached counts as one that is not there. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export const textAt = (path: string): string => attempt(() => readPlain(path))?.toString() ?? '';

export const statsAt = (path: string): Stats | undefined =>
  attempt(() => lstatSync(path, { throwIfNoEntry: false }));

export const realPath = (path: string): string | undefined =>
  attempt(() => realpathSync.native(path));

export const entriesAt = (path: string): Dirent[] =>
  attempt(() => readdirSync(path, { withFileTypes: true })) ?? [];

/** The same for all hard links to a file. */
export const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

export const digest = (data: string | Buffer): string =>
  createHash('sha256').update(data).digest('hex');
