// Over a network, the host can vanish and leave the program's stdin open for hours. So there its bytes
// come in frames, each after its length, and an empty one says that the host is still there.
import { PassThrough, type Readable, Transform, type Writable } from 'node:stream';

/** In the program's environment: how many milliseconds of silence end it. With none, there are no frames. */
export const PATIENCE = 'LINK_PATIENCE';

const HEAD = 4;
const BEATS = 60;

/** The host's end. */
export function withPulse(sink: Writable, patienceMs: number): Writable {
  const framed = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const head = Buffer.alloc(HEAD);
      head.writeUInt32BE(chunk.length);
      done(null, Buffer.concat([head, chunk]));
    },
  });
  const beat = () => framed.writable && sink.writable && sink.write(Buffer.alloc(HEAD));
  const timer = setInterval(beat, patienceMs / BEATS).unref();
  framed.pipe(sink).once('close', () => (clearInterval(timer), framed.destroy()));
  return framed;
}

/** The program's end. */
export function takePulse(source: Readable, patienceMs: number, gone: () => void): Readable {
  let [head, remaining, missed] = [Buffer.alloc(0), 0, 0];
  const plain = new PassThrough({ highWaterMark: 2 ** 18 }).on('drain', () => source.resume());
  source.on('data', (chunk: Buffer) => {
    missed = 0;
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + (remaining || HEAD - head.length));
      at += part.length;
      if (remaining > 0) {
        remaining -= part.length;
        if (!plain.write(part)) source.pause();
      } else if ((head = Buffer.concat([head, part])).length === HEAD) {
        [head, remaining] = [Buffer.alloc(0), head.readUInt32BE()];
      }
    }
  });
  const timer = setInterval(() => ++missed > BEATS && gone(), patienceMs / BEATS).unref();
  source.once('end', () => (clearInterval(timer), plain.end()));
  return plain;
}
