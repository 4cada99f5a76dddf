// Whether the agent could read a file's secrets from git anyway.
import type { Git } from '../../../firewall/git/git.js';
import { decodeText } from '../../files/text.js';
import type { Finding } from '../../hooks.js';

const LARGEST_BLOB = 2 ** 27;
/** The agent could commit a list of every value that is shorter. */
const UNGUESSABLE = 8;

/** With no `findings`, all of the file is secret. */
export function holdsAll(blob: Buffer, bytes: Buffer, findings: Finding[] | undefined): boolean {
  if (bytes.equals(blob)) return true;
  const lf = (text: string) => text.replaceAll('\r\n', '\n');
  const [staged, text] = [blob, bytes].map((data) => decodeText(data)?.text);
  if (staged === undefined || text === undefined) return false;
  const known = lf(staged);
  const isKnown = (secret: string) => secret.length >= UNGUESSABLE && known.includes(lf(secret));
  if (known === lf(text)) return true;
  return findings?.every(({ start, end }) => isKnown(text.slice(start, end))) ?? false;
}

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
