// Objects travel as packs, and LFS's files beside them.
import { createHash, randomBytes } from 'node:crypto';
import {
  createReadStream,
  createWriteStream,
  existsSync,
  mkdirSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Git, GitError } from './git.js';
import { objectsIn, type Repository } from './repository.js';

/** All that `wants` reach and `haves` do not. */
export interface Range {
  wants: string[];
  haves: string[];
}

export const LFS_OBJECT = /^[0-9a-f]{64}$/;
const PACK_HEAD = 12;

/** A partial clone lacks objects that its remote has promised. */
export async function isPartial(git: Git): Promise<boolean> {
  const promisors = String.raw`^(remote\..*\.promisor|extensions\.partialclone)$`;
  return (await git.ask(['config', '--local', '--get-regexp', promisors])) !== undefined;
}

export async function present(git: Git, objects: string[]): Promise<string[]> {
  if (objects.length === 0) return [];
  // `cat-file` would ask a partial clone's remote for a missing one.
  const args = ['rev-list', '--no-walk', '--objects', '--filter=tree:0', '--no-object-names'];
  const leniently = ['--ignore-missing', '--missing=allow-any', '--stdin'];
  const found = new Set(await git.lines([...args, ...leniently], `${objects.join('\n')}\n`));
  return objects.filter((object) => found.has(object));
}

/** A range as input for `--stdin`. */
export async function revisions(git: Git, { wants, haves }: Range): Promise<string> {
  const known = await present(git, objectsIn(haves));
  return [...objectsIn(wants), ...known.map((object) => `^${object}`), ''].join('\n');
}

export async function* packOf(git: Git, range: Range): AsyncGenerator<Buffer> {
  const missing = (await isPartial(git)) ? ['--missing=allow-any'] : [];
  // Looking for new deltas, and packing tightly, cost more time than they save on the link.
  const quickly = ['--window=0', '--compression=1', '--delta-base-offset', '-q'];
  const args = ['pack-objects', '--revs', '--stdout', ...quickly, ...missing];
  yield* git.stream(args, await revisions(git, range));
}

/** `flags` say how far the pack is trusted. One with no object in it leaves no file. */
export async function takePack(
  git: Git,
  pack: AsyncIterable<Buffer>,
  flags: string[],
): Promise<void> {
  const chunks = pack[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < PACK_HEAD) {
    const next = await chunks.next();
    if (next.done) throw new GitError('the pack is cut short', null);
    head = Buffer.concat([head, next.value]);
  }
  if (head.readUInt32BE(8) === 0) {
    await chunks.return?.();
    return;
  }
  await git.run(
    ['index-pack', '--stdin', ...flags],
    (async function* () {
      yield head;
      yield* { [Symbol.asyncIterator]: () => chunks };
    })(),
  );
}

/** The content of each object in a range, one after the other. */
export async function* contentsOf(
  git: Git,
  range: Range,
  flags: string[] = [],
): AsyncGenerator<Buffer> {
  const list = [
    'rev-list',
    '--objects',
    '--no-object-names',
    '--missing=allow-any',
    ...flags,
    '--stdin',
  ];
  yield* git.stream(
    ['cat-file', '--batch', '--buffer'],
    git.stream(list, await revisions(git, range)),
  );
}

const lfsPath = ({ common }: Repository, id: string) =>
  join(common, 'lfs/objects', id.slice(0, 2), id.slice(2, 4), id);

export const hasLfs = (repository: Repository, id: string): boolean =>
  existsSync(lfsPath(repository, id));

/** The LFS files that a range points to and that this side has. */
export async function lfsIn(
  repository: Repository,
  range: Range,
  flags: string[] = [],
): Promise<string[]> {
  if (!existsSync(join(repository.common, 'lfs/objects'))) return [];
  const ids = new Set<string>();
  let tail = '';
  for await (const chunk of contentsOf(repository.git, range, [
    '--filter=blob:limit=1k',
    ...flags,
  ])) {
    const text = tail + chunk.toString('latin1');
    for (const [, id = ''] of text.matchAll(/\noid sha256:([0-9a-f]{64})\n/g)) ids.add(id);
    tail = text.slice(-100);
  }
  return [...ids].filter((id) => hasLfs(repository, id));
}

export const readLfs = (repository: Repository, id: string): AsyncIterable<Buffer> =>
  createReadStream(lfsPath(repository, id), { highWaterMark: 2 ** 20 });

/** It is kept only if its content is what its name says. */
export async function writeLfs(
  repository: Repository,
  id: string,
  content: AsyncIterable<Buffer>,
): Promise<void> {
  const draft = join(repository.common, 'lfs/tmp', randomBytes(8).toString('hex'));
  const hash = createHash('sha256');
  for (const path of [draft, lfsPath(repository, id)])
    mkdirSync(dirname(path), { recursive: true });
  try {
    await pipeline(
      async function* () {
        for await (const chunk of content) yield (hash.update(chunk), chunk);
      },
      createWriteStream(draft, { flags: 'wx' }),
    );
    if (hash.digest('hex') !== id) throw new GitError('an LFS file is damaged', null);
    renameSync(draft, lfsPath(repository, id));
  } finally {
    rmSync(draft, { force: true });
  }
}
