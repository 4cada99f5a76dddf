import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** A file, a link, or with neither content nor link, a folder. Root owns it unless `owner` is set. */
export interface Entry {
  path: string;
  content?: string | Buffer;
  link?: string;
  mode?: number;
  owner?: { uid: number; gid: number };
}

const LARGEST_READ = 2 ** 24;
/** tar-stream puts this in the place of a larger one, as a company's directory gives. */
const LARGEST_ID = 0o777777;

/** The engine takes and gives files as tar streams. */
export async function pack(entries: Entry[]): Promise<NodeJS.ReadableStream> {
  const archive = (await import('tar-stream')).pack();
  for (const { path, content, link, mode, owner } of entries) {
    const isLarge = owner && Math.max(owner.uid, owner.gid) > LARGEST_ID;
    const pax = isLarge && { uid: String(owner.uid), gid: String(owner.gid) };
    const header = { name: path.replace(/^\//, ''), ...owner, ...(pax && { pax }) };
    if (link !== undefined) archive.entry({ ...header, type: 'symlink', linkname: link });
    else if (content === undefined)
      archive.entry({ ...header, type: 'directory', mode: mode ?? 0o755 });
    else archive.entry({ ...header, mode: mode ?? 0o644 }, content);
  }
  archive.finalize();
  return Readable.from(archive as AsyncIterable<Buffer>);
}

/** The wanted files in an archive, by absolute path. */
export async function unpack(
  archive: NodeJS.ReadableStream,
  wanted: string[],
): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  const extract = (await import('tar-stream')).extract();
  extract.on('entry', ({ name, type, size }, content, next) => {
    const path = `/${name.replace(/^\.?\//, '')}`;
    const chunks: Buffer[] = [];
    const keep = type === 'file' && size <= LARGEST_READ && wanted.includes(path);
    content.on('data', (chunk) => keep && chunks.push(chunk as Buffer));
    content.once('end', () => {
      if (keep) files.set(path, Buffer.concat(chunks));
      next();
    });
  });
  await pipeline(archive, extract);
  return files;
}
