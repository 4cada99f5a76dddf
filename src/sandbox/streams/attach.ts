import type { Duplex, Writable } from 'node:stream';
import type { Container } from 'dockerode';
import { post } from '../containers.js';

/**
 * Docker has no way to turn its detach keys off, and holds the first of them back until the next key.
 * Its own start with Ctrl-P. These start with the key that programs use least, and nobody types them all.
 */
export const DETACH_KEYS = '^qzjxkvwqz^'
  .split('')
  .map((key) => `ctrl-${key}`)
  .join();

/** Connects to a container's stdin, stdout and stderr. Call it before the container starts. */
export async function attach(container: Container, podman: boolean): Promise<Duplex> {
  // Podman looks for them with no terminal too, and here it takes none for an answer.
  const query = `stream=1&stdin=1&stdout=1&stderr=1&detachKeys=${podman ? '' : DETACH_KEYS}`;
  const stream = await post<Duplex>(container, `attach?${query}`, true);
  return stream.on('error', () => stream.destroy());
}

/**
 * Splits a container's output, which comes in frames: a byte for the stream, three unused, and a
 * length. dockerode's own splitter ignores back-pressure.
 */
export function demultiplex(source: Duplex, stdout: Writable, stderr: Writable): void {
  const write = throttled(source);
  let header: Buffer = Buffer.alloc(0);
  let sink = stdout;
  let remaining = 0;
  source.on('data', (chunk: Buffer) => {
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + (remaining || 8 - header.length));
      at += part.length;
      if (remaining > 0) {
        remaining -= part.length;
        write(sink, part);
      } else if ((header = header.length > 0 ? Buffer.concat([header, part]) : part).length === 8) {
        sink = header[0] === 2 ? stderr : stdout;
        remaining = header.readUInt32BE(4);
        header = header.subarray(8);
      }
    }
  });
}

/**
 * Two seconds after a command ends, Docker drops the output that it has not yet collected. So a full
 * sink only slows the source to this pace, and stops it when much is waiting.
 */
const TRICKLE = { bytes: 256 * 1024, everyMs: 250, upTo: 64 * 2 ** 20 };

/** Gives a `write` that holds the source back while a sink is full. A broken sink takes anything. */
export function throttled(source: Duplex): (sink: Writable, bytes: Buffer) => void {
  const full = new Set<Writable>();
  let allowance = 0;
  return (sink, bytes) => {
    if (!sink.writable || sink.write(bytes)) return;
    allowance -= bytes.length;
    if (allowance > 0 || full.has(sink)) return;
    const go = () => {
      clearTimeout(timer);
      sink.off('drain', go).off('close', go).off('error', go);
      full.delete(sink);
      if (full.size === 0) source.resume();
    };
    const timer = setTimeout(() => {
      if (sink.writableLength >= TRICKLE.upTo) return;
      allowance = TRICKLE.bytes;
      go();
    }, TRICKLE.everyMs).unref();
    full.add(sink.on('drain', go).on('close', go).on('error', go));
    source.pause();
  };
}
