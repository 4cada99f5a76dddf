// Overwrites a password in what a database sends back.
import { Transform } from 'node:stream';
import { Scrubber } from '../../scrub/scrubber.js';
import type { DatabaseLogin } from '../../types.js';

/** Says of each chunk in turn whether it ends where a message does. */
export type Framing = (chunk: Buffer) => boolean;

const scrubbers = new WeakMap<DatabaseLogin, Scrubber>();

/** An ordinary word is left alone: it is in results for its own sake. */
export function scrubberFor(logins: [DatabaseLogin, ...DatabaseLogin[]]): Scrubber {
  const scrubber =
    scrubbers.get(logins[0]) ??
    new Scrubber(logins.filter(({ ordinary }) => !ordinary).map(({ password }) => password));
  scrubbers.set(logins[0], scrubber);
  return scrubber;
}

/**
 * Bytes that could begin a password are held back, but never past a message's end: the server may
 * then say no more until the client has answered.
 */
export function withoutEchoes(
  scrubber: Scrubber,
  endsMessage: Framing,
  first: (chunk: Buffer) => Buffer = (chunk) => chunk,
): Transform {
  const stream = scrubber.stream();
  return new Transform({
    transform(chunk: Buffer, _, done) {
      const clean = stream.push(first(chunk));
      const held = endsMessage(chunk) ? stream.end() : undefined;
      done(null, held?.length ? Buffer.concat([clean, held]) : clean);
    },
    flush: (done) => done(null, stream.end()),
  });
}

/** For messages that each begin with a header that gives the length of the rest. */
export function lengthPrefixed(
  headerBytes: number,
  bodyBytes: (bytes: Buffer, header: number) => number,
): Framing {
  let [skip, partial] = [0, Buffer.alloc(0)];
  return (chunk) => {
    const bytes = partial.length > 0 ? Buffer.concat([partial, chunk]) : chunk;
    let at = skip;
    while (at + headerBytes <= bytes.length) at += headerBytes + Math.max(0, bodyBytes(bytes, at));
    skip = Math.max(0, at - bytes.length);
    if (at < bytes.length || partial.length > 0) partial = Buffer.from(bytes.subarray(at));
    return at === bytes.length;
  };
}
