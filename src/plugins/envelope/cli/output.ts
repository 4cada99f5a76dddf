import { access, constants, realpath, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, confirm, Failure, printable, reasonOf, writeAtomic } from '../../../core.js';
import { type Envelope, formatEnvelope } from '../format.js';

/** Finds what would stop the writing before anything is typed. Tells whether the file is there. */
export async function checkOutput(path: string): Promise<boolean> {
  const refuse = (reason: string) =>
    new Failure(
      'WRITE_FAILED',
      `Cannot write ${printable(path) || '""'}: ${reason}`,
      'Name a file in a folder that you may write to, with --out.',
    );
  if (path === '' || path.endsWith('/')) throw refuse('it is not the name of a file');
  try {
    const stats = await stat(path).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    // The file is replaced by a rename, which would destroy a device or a pipe.
    if (stats && !stats.isFile()) throw new Error('it is not a regular file');
    await access(dirname(stats ? await realpath(path) : path), constants.W_OK);
    return stats !== undefined;
  } catch (error) {
    throw refuse(reasonOf(error));
  }
}

/** Asks before an existing file is lost, unless it is `source`, which the user means to change. */
export async function claimOutput(path: string, source?: string): Promise<void> {
  if (!(await checkOutput(path))) return;
  // A pipe has no real path.
  const changed = source && (await realpath(source).catch(() => undefined));
  if (changed === (await realpath(path))) return;
  if (await confirm(`${printable(path)} already exists. Overwrite it? [y/N]`, false)) return;
  throw new Failure('CANCELLED', `${printable(path)} was kept`, 'Name another file with --out.');
}

/** Writes to the file, whole or not at all, or with no file to stdout. */
export async function writeEnvelope(envelope: Envelope, path: string | undefined): Promise<void> {
  const json = formatEnvelope(envelope);
  if (path === undefined) process.stdout.write(json);
  else await writeAtomic(path, json);
}
