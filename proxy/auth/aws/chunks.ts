// An aws-chunked body whose chunks are signed. Each gets a new signature, and no length changes.
import { createHash } from 'node:crypto';
import { LIMITS } from '../../limits.js';
import { Refusal } from '../../refusal.js';
import type { Hold } from './held.js';
import type { Signer } from './signer.js';

const CHUNK_HEAD = /^([\da-f]{1,16});chunk-signature=[\da-f]{64}\r\n$/i;
const TRAILER_SIGNATURE = /^(x-amz-trailer-signature: ?)[\da-f]{64}/im;
const LONGEST_LINE = 128;
const LONGEST_TRAILER = 4096;

function sha256(parts: Buffer[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest('hex');
}

const OF_NOTHING = sha256([]);

const malformed = () =>
  new Refusal('bad_request', 'The body is not aws-chunked, as its x-amz-content-sha256 says.');

/** A signature stands before its chunk, so one chunk at a time is held. */
export async function* signChunks(
  body: AsyncIterable<Buffer>,
  signer: Pick<Signer, 'signNext'>,
  hold: Hold,
): AsyncGenerator<Buffer> {
  const reader = new Reader(body[Symbol.asyncIterator]());
  for (let size = -1; size !== 0;) {
    const [, written] = CHUNK_HEAD.exec(await reader.line()) ?? [];
    if (written === undefined) throw malformed();
    size = parseInt(written, 16);
    if (size > LIMITS.signedChunkBytes) {
      const message = `A signed chunk may have ${LIMITS.signedChunkBytes / 2 ** 20} MiB. Send smaller ones.`;
      throw new Refusal('body_too_large', message);
    }
    hold.resize(size);
    const data = await reader.upTo(size);
    if (size > 0 && (await reader.line()) !== '\r\n') throw malformed();
    const signature = await signer.signNext('PAYLOAD', OF_NOTHING, sha256(data));
    yield Buffer.from(`${written};chunk-signature=${signature}\r\n`);
    if (size > 0) yield* [...data, Buffer.from('\r\n')];
  }
  const rest = Buffer.concat(await reader.upTo(LONGEST_TRAILER + 1)).toString('latin1');
  if (rest.length > LONGEST_TRAILER) throw malformed();
  yield Buffer.from(await signTrailer(rest, signer), 'latin1');
}

/** Clients differ in how they end its lines, so those stay as they are. */
async function signTrailer(text: string, signer: Pick<Signer, 'signNext'>): Promise<string> {
  const found = TRAILER_SIGNATURE.exec(text);
  if (!found) return text;
  const fields = text.slice(0, found.index).split(/\r?\n/).filter(Boolean);
  const canonical = fields.map((line) => `${line.replace(/:\s*/, ':').trim()}\n`).join('');
  const signature = await signer.signNext('TRAILER', sha256([Buffer.from(canonical, 'latin1')]));
  return text.replace(TRAILER_SIGNATURE, (_, name: string) => name + signature);
}

class Reader {
  #unread: Buffer = Buffer.alloc(0);

  constructor(private readonly source: AsyncIterator<Buffer>) {}

  /** With its line break. */
  async line(): Promise<string> {
    let line = '';
    while (!line.endsWith('\n')) {
      if (line.length > LONGEST_LINE || !(await this.#fill())) throw malformed();
      const end = this.#unread.subarray(0, LONGEST_LINE).indexOf('\n') + 1;
      line += this.#take(end || LONGEST_LINE).toString('latin1');
    }
    return line;
  }

  /** Fewer only at the body's end. */
  async upTo(size: number): Promise<Buffer[]> {
    const parts: Buffer[] = [];
    for (let left = size; left > 0 && (await this.#fill());) {
      const part = this.#take(left);
      parts.push(part);
      left -= part.length;
    }
    return parts;
  }

  #take(most: number): Buffer {
    const taken = this.#unread.subarray(0, most);
    this.#unread = this.#unread.subarray(taken.length);
    return taken;
  }

  async #fill(): Promise<boolean> {
    while (this.#unread.length === 0) {
      const next = await this.source.next();
      if (next.done) return false;
      this.#unread = next.value;
    }
    return true;
  }
}
