import { Duplex, pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { items } from '../http/headers.js';

const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH, BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN } =
  zlib.constants;
const chunkSize = 64 * 1024;
// Each write is flushed, so that an event is not kept waiting. The client is near: speed beats size.
const quickly = { flush: Z_SYNC_FLUSH, level: 1, chunkSize };

interface Coding {
  decode: () => Duplex;
  encode: () => Transform;
}

const gzip: Coding = {
  decode: () => zlib.createGunzip({ chunkSize }),
  encode: () => zlib.createGzip(quickly),
};

/** The content codings that we can look inside. */
export const CODINGS = new Map<string, Coding>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['deflate', { decode: () => Duplex.from(inflate), encode: () => zlib.createDeflate(quickly) }],
  [
    'br',
    {
      decode: () => zlib.createBrotliDecompress({ chunkSize }),
      encode: () =>
        zlib.createBrotliCompress({
          flush: BROTLI_OPERATION_FLUSH,
          params: { [BROTLI_PARAM_QUALITY]: 1, [BROTLI_PARAM_LGWIN]: 18 },
        }),
    },
  ],
]);

/** An `Accept-Encoding` value with only those codings left. */
export function readableCodings(accepted: string): string {
  const all = items(accepted);
  const kept = all.filter((item) => {
    const name = item.split(';')[0]?.trim() ?? '';
    return name === 'identity' || CODINGS.has(name);
  });
  return kept.length === all.length ? accepted : kept.join(', ') || 'identity';
}

/** "deflate" should have a zlib header, but some servers send the bare stream. */
async function* inflate(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  const hasHeader = ((first.value[0] ?? 0) & 0x0f) === 8;
  const inflater = hasHeader
    ? zlib.createInflate({ chunkSize })
    : zlib.createInflateRaw({ chunkSize });
  inflater.write(first.value);
  const rest = Readable.from({ [Symbol.asyncIterator]: () => chunks }, { objectMode: false });
  yield* pipeline(rest, inflater, () => undefined) as AsyncIterable<Buffer>;
}
