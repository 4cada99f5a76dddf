// Reading a tree in which any name may turn into a link or a pipe at any moment.
import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readSync,
  type Stats,
} from 'node:fs';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { ancestorsOf, onDisk, type Path } from './names.js';
import { type Kind, kindOf, type Print, printOf } from './prints.js';

export const CHUNK = 2 ** 20;

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

export function statsOf(root: string, path: Path): Stats | undefined {
  try {
    return lstatSync(onDisk(root, path), { throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** Whether the way to a path leads through folders alone. */
export function isReachable(root: string, path: Path): boolean {
  return ancestorsOf(path).every((folder) => statsOf(root, folder)?.isDirectory());
}

export interface OpenFile {
  stats: Stats;
  /** As much as it held when it was opened. Each chunk is new, and may be kept. */
  chunks(): Generator<Buffer>;
  whole(): Buffer;
  close(): void;
}

/** Gives nothing if no regular file is there, or only by way of a link. `listed` is the inode that was seen there. */
export function openFile(root: string, path: Path, listed?: number): OpenFile | undefined {
  let fd: number;
  try {
    fd = openSync(onDisk(root, path), constants.O_NOFOLLOW | constants.O_NONBLOCK);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP', 'ENXIO'].includes(codeOf(error))) return undefined;
    throw error;
  }
  const stats = fstatSync(fd);
  if (!stats.isFile() || (stats.ino !== listed && !isReachable(root, path))) {
    closeSync(fd);
    return undefined;
  }
  const read = (from: number, size: number) => {
    const bytes = Buffer.allocUnsafe(size);
    let filled = 0;
    for (let got = 1; got > 0 && filled < size; filled += got)
      got = readSync(fd, bytes, filled, size - filled, from + filled);
    return filled < size ? bytes.subarray(0, filled) : bytes;
  };
  return {
    stats,
    *chunks() {
      for (let at = 0; at < stats.size; at += CHUNK)
        yield read(at, Math.min(CHUNK, stats.size - at));
    },
    whole: () => read(0, stats.size),
    close: () => closeSync(fd),
  };
}

/** Gives nothing for what is no regular file, is over the limit, or cannot be read. */
export function readWhole(
  root: string,
  path: Path,
  limit: number,
): { kind: Kind; bytes: Buffer } | undefined {
  let file: OpenFile | undefined;
  try {
    file = openFile(root, path);
    return file && file.stats.size <= limit
      ? { kind: kindOf(file.stats) ?? 'f', bytes: file.whole() }
      : undefined;
  } catch {
    return undefined;
  } finally {
    file?.close();
  }
}

/** The same, if it still has this print. */
export function readIfStill(
  root: string,
  path: Path,
  print: Print,
  limit: number,
): Buffer | undefined {
  const file = readWhole(root, path, limit);
  return file && printOf(file.kind, file.bytes) === print ? file.bytes : undefined;
}

/** The text of a folder's `.git`, if that is a file. */
export const pointerIn = (root: string, folder: Path): string | undefined =>
  readWhole(root, `${folder}/.git`, CHUNK)?.bytes.toString();

/** No frame of the channel may be much longer. */
export function inChunks(...parts: Buffer[]): AsyncIterable<Buffer> {
  const chunks = parts.flatMap((bytes) =>
    Array.from({ length: Math.ceil(bytes.length / CHUNK) }, (_, n) =>
      bytes.subarray(n * CHUNK, (n + 1) * CHUNK),
    ),
  );
  return Readable.from(chunks);
}

/** Synchronous calls are several times faster, but the rest of the process must go on between them. */
export function pacer(): () => Promise<void> | undefined {
  let last = performance.now();
  return () => {
    if (performance.now() - last < 4) return undefined;
    return setImmediate().then(() => void (last = performance.now()));
  };
}
