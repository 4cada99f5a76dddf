import { closeSync, createReadStream, openSync, readSync, statSync } from 'node:fs';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { type DecodedText, decodeText } from './text.js';

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

const CHUNK_BYTES = 2 ** 16;

/** A stream takes a while to set up, and only a pipe or a device, which may keep us waiting, needs one. */
const chunksOf = (path: string): Chunks =>
  statSync(path).isFile() ? chunksOfFile(path) : createReadStream(path);

function* chunksOfFile(path: string): Generator<Buffer> {
  const file = openSync(path, 'r');
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(file, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
    }
  } finally {
    closeSync(file);
  }
}

/** Reads a stream to its end, and stops as soon as it passes `limit` bytes. */
export async function readUpTo(stream: Chunks, limit: number, name: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > limit) {
      const stated = limit >= 2 ** 20 ? `${limit / 2 ** 20} MiB` : `${limit / 1024} KiB`;
      throw new Failure(
        'TOO_LARGE',
        `${name} is larger than the limit of ${stated}`,
        'Use a smaller one.',
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads a text file that a user names. A pipe, as in `<(command)`, will do. */
export async function readTextFile(
  path: string,
  limit: number,
  open: (path: string) => Chunks = chunksOf,
): Promise<DecodedText> {
  let bytes: Buffer;
  try {
    bytes = await readUpTo(open(path), limit, path);
  } catch (error) {
    if (error instanceof Failure) throw error;
    if (codeOf(error) === 'ENOENT') throw new Failure('FILE_NOT_FOUND', `File not found: ${path}`);
    const reason = codeOf(error) === 'EISDIR' ? 'it is a folder' : reasonOf(error);
    throw new Failure(
      'READ_FAILED',
      `Cannot read ${path}: ${reason}`,
      'Name a file that you may read.',
    );
  }
  const decoded = decodeText(bytes);
  if (!decoded) throw new Failure('BINARY_FILE', `${path} is a binary file`, 'Name a text file.');
  return decoded;
}
