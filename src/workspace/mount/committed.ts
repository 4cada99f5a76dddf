// Whether the agent could read a file's secrets from git anyway.
import { execFile } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { promisify } from 'node:util';
import { isWithin } from '../../files/paths.js';
import { decodeText } from '../../files/text.js';
import { attempt, readPlain, statsAt, textAt } from '../disk.js';
import { commonFolderOf, gitFolderOf } from './repositories.js';
import type { Roots } from './roots.js';
import type { SecretFile } from './search.js';

const MOST_OUTPUT = 2 ** 28;
/** The agent could commit a list of every value that is shorter. */
const UNGUESSABLE = 8;

/**
 * The files whose secrets all stand in the blob that the index has for them. Only the blob's content
 * counts, since the agent can write the index. Whatever goes wrong, the file is not among them.
 */
export async function committedFiles(
  files: SecretFile[],
  dotGits: string[],
  roots: Roots,
  scratch: () => string,
): Promise<Set<SecretFile>> {
  const committed = new Set<SecretFile>();
  let left = files.filter(({ path }) => !/[\r\n]/.test(path));
  for (const dotGit of dotGits.toSorted((a, b) => b.length - a.length)) {
    const top = dirname(dotGit);
    const inside = left.filter(({ path }) => isWithin(path, top) && !isWithin(path, dotGit));
    const folder = gitFolderOf(dotGit, roots);
    if (!folder || inside.length === 0 || !roots.shows(commonFolderOf(folder))) continue;
    const names = inside.map(({ path }) => relative(top, path));
    const blobs = await stagedBlobs(folder, names, join(scratch(), 'git'));
    for (const [index, file] of inside.entries()) {
      const blob = blobs[index];
      if (blob && holdsAll(blob, file)) committed.add(file);
    }
    left = left.filter((file) => !committed.has(file));
  }
  return committed;
}

function holdsAll(blob: Buffer, { path, content }: SecretFile): boolean {
  const bytes = content?.bytes ?? attempt(() => readPlain(path, blob.length * 2));
  if (bytes?.equals(blob)) return true;
  const lf = (text: string) => text.replaceAll('\r\n', '\n');
  const [staged, text] = [blob, bytes].map((data) => data && decodeText(data)?.text);
  if (staged === undefined || text === undefined) return false;
  const known = lf(staged);
  const isKnown = (secret: string) => secret.length >= UNGUESSABLE && known.includes(lf(secret));
  if (known === lf(text)) return true;
  return content?.findings.every(({ start, end }) => isKnown(text.slice(start, end))) ?? false;
}

/**
 * Git gets an empty repository of ours that borrows only the index and the objects. So it reads no
 * config of the workspace's, and has no fsmonitor, hook, filter or remote to run.
 */
async function stagedBlobs(
  folder: string,
  names: string[],
  own: string,
): Promise<(Buffer | undefined)[]> {
  const common = commonFolderOf(folder);
  const [index, objects] = [join(folder, 'index'), join(common, 'objects')];
  if (!statsAt(index)?.isFile() || !statsAt(objects)?.isDirectory()) return [];
  const format = /objectformat\s*=\s*sha256/i.test(textAt(join(common, 'config')))
    ? '[core]\nrepositoryformatversion = 1\n[extensions]\nobjectformat = sha256\n'
    : '';
  mkdirSync(join(own, 'refs'), { recursive: true });
  writeFileSync(join(own, 'HEAD'), 'ref: refs/heads/none\n');
  writeFileSync(join(own, 'config'), format);
  const running = promisify(execFile)('git', ['cat-file', '--batch=%(objectsize)'], {
    cwd: own,
    env: {
      PATH: process.env.PATH,
      LC_ALL: 'C',
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_DIR: own,
      GIT_INDEX_FILE: index,
      GIT_OBJECT_DIRECTORY: objects,
    },
    encoding: 'buffer',
    maxBuffer: MOST_OUTPUT,
    timeout: 30_000,
  });
  running.child.stdin?.on('error', () => undefined).end(names.map((n) => `:0:${n}\n`).join(''));
  const output = await running.then(({ stdout }) => stdout).catch(() => Buffer.alloc(0));
  rmSync(own, { recursive: true });
  let at = 0;
  return names.map(() => {
    const start = output.indexOf('\n', at) + 1;
    const size = start > 0 && /^\d+$/.exec(output.toString('latin1', at, start - 1))?.[0];
    at = size ? start + Number(size) + 1 : start || output.length;
    return size ? output.subarray(start, at - 1) : undefined;
  });
}
