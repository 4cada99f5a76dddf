import { METHODS } from 'node:http';
import type { Duplex } from 'node:stream';
import { LIMITS } from '../limits.js';

/** What a client began with. `web` is HTTP/1 or TLS. */
export type Opening = 'web' | 'ssh' | 'other';

const STARTS = [...METHODS.map((method) => `${method} `), 'SSH-2.0-'];
const LONGEST_START = Math.max(...STARTS.map(({ length }) => length));
/** A client that stops in what might be HTTP's first line may be waiting for an answer. */
const STALL_MS = 1000;

/** Gives nothing if it takes more bytes to tell. */
export function classify(bytes: Buffer): Opening | undefined {
  // A handshake record, of TLS's major version.
  if (bytes[0] === 22) return bytes.length < 2 ? undefined : bytes[1] === 3 ? 'web' : 'other';
  // A web server passes over empty lines before a request.
  if (bytes[0] === 13 || bytes[0] === 10) {
    const text = bytes.findIndex((byte) => byte !== 13 && byte !== 10);
    const opening = text < 0 ? undefined : classify(bytes.subarray(text));
    if (!opening) return bytes.length > LIMITS.headerBytes ? 'web' : undefined;
    return opening === 'web' ? opening : 'other';
  }
  const start = bytes.toString('latin1', 0, LONGEST_START);
  if (!STARTS.some((one) => one.startsWith(start) || start.startsWith(one))) return 'other';
  const end = bytes.indexOf('\n');
  if (end < 0) return bytes.length > LIMITS.headerBytes ? 'web' : undefined;
  // Redis and others have commands such as GET too.
  if (bytes.subarray(0, end).includes(' HTTP/1.')) return 'web';
  return start.startsWith('SSH-') && !bytes.subarray(0, end).includes('HTTP/') ? 'ssh' : 'other';
}

/** Reads a client's first bytes, and puts them back. */
export class Peek {
  /** It is `silent` if the client ends, or this is stopped, before a byte has come. */
  readonly opening: Promise<Opening | 'silent'>;
  /** What could not be put back, since the client had ended. */
  unsent: Buffer | undefined;
  stop = (): void => undefined;

  constructor(client: Duplex, isPatient: boolean) {
    this.opening = new Promise((resolve) => {
      let seen: Buffer = Buffer.alloc(0);
      let stall: NodeJS.Timeout | undefined;
      const finish = (opening: Opening | 'silent') => {
        this.stop = () => undefined;
        clearTimeout(stall);
        client.off('readable', onReadable).off('end', giveUp).off('close', giveUp);
        if (seen.length > 0 && client.readableEnded) this.unsent = seen;
        else if (seen.length > 0) client.unshift(seen);
        resolve(opening);
      };
      const giveUp = () => finish(seen.length > 0 ? 'other' : 'silent');
      const onReadable = () => {
        for (let chunk: unknown; (chunk = client.read()) instanceof Buffer;) {
          seen = Buffer.concat([seen, chunk]);
          const opening = classify(seen);
          if (opening) return finish(opening);
          if (!isPatient) stall ??= setTimeout(giveUp, STALL_MS);
        }
      };
      if (client.destroyed || client.readableEnded) return resolve('silent');
      this.stop = giveUp;
      client.on('readable', onReadable).on('end', giveUp).on('close', giveUp);
    });
  }
}
