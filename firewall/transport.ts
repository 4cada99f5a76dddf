import { Duplex, type Readable, type Writable } from 'node:stream';

const WORTH_A_COPY = 4096;

/**
 * Two streams as one, which passes on all waiting writes together, and no empty one.
 * Every write to the link wakes each of the engine's processes on the way, so few and large is fast.
 */
export class Transport extends Duplex {
  constructor(
    private readonly source: Readable,
    private readonly sink: Writable,
  ) {
    super({ highWaterMark: 2 ** 16 });
    source.on('data', (chunk: Buffer) => this.push(chunk) || source.pause());
    source.once('end', () => this.push(null));
  }

  override _read(): void {
    this.source.resume();
  }

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error | null) => void): void {
    const parts = chunks.map(({ chunk }) => chunk).filter(({ length }) => length > 0);
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    const isSmall = parts.length > 1 && length < parts.length * WORTH_A_COPY;
    const last = isSmall ? Buffer.concat(parts.splice(0), length) : parts.pop();
    if (!last) return done();
    this.sink.cork();
    for (const part of parts) this.sink.write(part);
    this.sink.write(last, done);
    this.sink.uncork();
  }

  override _final(done: () => void): void {
    this.sink.end(done);
  }
}
