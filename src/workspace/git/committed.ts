// Whether the agent could read a file's secrets from git anyway.
import { createHash } from 'node:crypto';
import type { Path } from '../../../firewall/copy/names.js';
import type { Git } from '../../../firewall/git/git.js';
import { decodeText } from '../../files/text.js';
import type { Finding } from '../../hooks.js';

const LARGEST_BLOB = 2 ** 27;
/** The agent could commit a list of every value that is shorter. */
const UNGUESSABLE = 8;

/** For fewer files, the detector costs less than a list of all that git has. */
export const WORTH_LISTING = 200;

const lf = (text: string) => text.replaceAll('\r\n', '\n');

/** With no `findings`, all of the file is secret. */
export function holdsAll(blob: Buffer, bytes: Buffer, findings: Finding[] | undefined): boolean {
  if (bytes.equals(blob)) return true;
  const [staged, text] = [blob, bytes].map((data) => decodeText(data)?.text);
  if (staged === undefined || text === undefined) return false;
  return lf(staged) === lf(text) || (findings?.every(heldBy(blob, text)) ?? false);
}

/** A test for those of a text's secrets that its committed version has too. */
export function heldBy(blob: Buffer | undefined, text: string): (finding: Finding) => boolean {
  const [known, whole] = [lf((blob && decodeText(blob)?.text) ?? ''), lf(text)];
  if (known === whole) return () => true;
  return ({ start, end }) => {
    const secret = lf(text.slice(start, end));
    if (secret.length >= UNGUESSABLE) return known.includes(secret);
    // A short one must have its own line there, and no more lines like it than the file has.
    const lead = text.slice(text.lastIndexOf('\n', start) + 1, start);
    const line = `\n${lead}${secret}${/^[^\r\n]*/.exec(text.slice(end))?.[0] ?? ''}\n`;
    return (
      lead.trim() !== '' &&
      `\n${known}\n`.includes(line) &&
      known.split(lead).length <= whole.split(lead).length
    );
  };
}

/** The blob at each path of a commit, or else of the index. */
export async function blobsListed(git: Git, commit?: string): Promise<Map<Path, string>> {
  const list = commit ? ['ls-tree', '-r', '-z', commit] : ['ls-files', '-s', '-z'];
  const blobs = new Map<Path, string>();
  for (const entry of await git.fields(list)) {
    const tab = entry.indexOf('\t');
    // `100644 blob ID` in a tree, and `100644 ID 0` in the index.
    if (entry.startsWith('100'))
      blobs.set(entry.slice(tab + 1), commit ? entry.slice(12, tab) : entry.slice(7, tab - 2));
  }
  return blobs;
}

/** The agent can forge an index's times and sizes. It cannot name the hash of what it has not read. */
export const isBlob = (bytes: Buffer, id: string): boolean =>
  createHash(id.length > 40 ? 'sha256' : 'sha1')
    .update(`blob ${bytes.length}\0`)
    .update(bytes)
    .digest('hex') === id;

/** For each name, such as `HEAD:.env`, its blob. Whatever goes wrong, that gives nothing. */
export async function* blobsNamed(git: Git, names: Buffer[]): AsyncGenerator<Buffer | undefined> {
  const lines = names.flatMap((name) => [
    /[\r\n]/.test(name.toString('latin1')) ? Buffer.from('-') : name,
    Buffer.from('\n'),
  ]);
  const chunks = git.stream(
    ['cat-file', '--batch=%(objecttype) %(objectsize)'],
    Buffer.concat(lines),
  );
  let unread: Buffer = Buffer.alloc(0);
  const more = async () => {
    const next = await chunks.next().catch(() => undefined);
    return next?.done === false ? next.value : undefined;
  };
  try {
    for (let left = names.length; left > 0; left--) {
      for (let chunk; !unread.includes('\n') && (chunk = await more());)
        unread = Buffer.concat([unread, chunk]);
      const end = unread.indexOf('\n');
      const [, type, digits] =
        /^(\w+) (\d+)$/.exec(unread.toString('latin1', 0, Math.max(end, 0))) ?? [];
      const size = digits === undefined ? -1 : Number(digits);
      const wanted = type === 'blob' && size <= LARGEST_BLOB;
      const parts: Buffer[] = [];
      let due = size + 1;
      for (
        let chunk: Buffer | undefined = unread.subarray(end + 1);
        chunk;
        chunk = due > 0 ? await more() : undefined
      ) {
        if (wanted) parts.push(chunk.subarray(0, due));
        unread = chunk.subarray(due);
        due -= Math.min(due, chunk.length);
      }
      yield wanted && due === 0 ? Buffer.concat(parts).subarray(0, size) : undefined;
    }
  } finally {
    await chunks.return(undefined);
  }
}
