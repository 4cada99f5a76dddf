import type { Duplex } from 'node:stream';
import { LIMITS } from '../limits.js';

/** How a client began: with TLS and perhaps a server name, or with something else. */
export type Hello = { tls: true; name: string | undefined } | { tls: false };

const HANDSHAKE_RECORD = 22;

/** Reads a connection's opening and puts it back. Gives nothing if it ends or makes no sense. */
export function peekHello(socket: Duplex): Promise<Hello | undefined> {
  return new Promise((resolve) => {
    let seen: Buffer = Buffer.alloc(0);
    let needed = 1;
    const finish = (hello?: Hello) => {
      socket.off('readable', onReadable).off('end', giveUp).off('close', giveUp);
      if (hello) socket.unshift(seen);
      resolve(hello);
    };
    const giveUp = () => finish();
    const onReadable = () => {
      for (let chunk: unknown; (chunk = socket.read()) instanceof Buffer;) {
        seen = Buffer.concat([seen, chunk]);
        if (seen.length < needed) continue;
        const parsed = parseHello(seen);
        if (typeof parsed !== 'number') return finish(parsed);
        if (parsed > LIMITS.clientHelloBytes) return giveUp();
        needed = parsed;
      }
    };
    if (socket.destroyed || socket.readableEnded) return resolve(undefined);
    socket.on('readable', onReadable).on('end', giveUp).on('close', giveUp);
  });
}

/** Gives the opening, or how many bytes it needs at least, or nothing if the TLS is malformed. */
export function parseHello(bytes: Buffer): Hello | number | undefined {
  if (bytes[0] !== HANDSHAKE_RECORD) return { tls: false };
  // A ClientHello may be split over records, which is a known way past filters on its name.
  let message: Buffer = Buffer.alloc(0);
  for (let at = 0, records = 0; records < 64; records++) {
    if (bytes.length < at + 5) return at + 5;
    const end = at + 5 + bytes.readUInt16BE(at + 3);
    if (bytes[at] !== HANDSHAKE_RECORD) return undefined;
    if (bytes.length < end) return end;
    message = Buffer.concat([message, bytes.subarray(at + 5, end)]);
    at = end;
    if (message.length >= 4 && message.length >= 4 + message.readUIntBE(1, 3)) {
      try {
        return { tls: true, name: serverName(new Fields(message)) };
      } catch {
        return undefined;
      }
    }
  }
  return undefined;
}

/** RFC 8446, section 4.1.2, and RFC 6066, section 3. */
function serverName(message: Fields): string | undefined {
  if (message.number(1) !== 1) throw new RangeError('not a ClientHello');
  const hello = message.vector(3);
  hello.take(2 + 32);
  for (const lengthBytes of [1, 2, 1]) hello.vector(lengthBytes);
  if (hello.done) return undefined;
  const names: string[] = [];
  for (const extensions = hello.vector(2); !extensions.done;) {
    const [type, content] = [extensions.number(2), extensions.vector(2)];
    if (type !== 0) continue;
    for (const list = content.vector(2); !list.done;) {
      list.take(1);
      names.push(list.take(list.number(2)).toString('latin1'));
    }
  }
  if (names.length > 1) throw new RangeError('the server might pick another name than we do');
  return names[0];
}

class Fields {
  constructor(private rest: Buffer) {}

  get done(): boolean {
    return this.rest.length === 0;
  }

  take(length: number): Buffer {
    if (length > this.rest.length) throw new RangeError('cut short');
    const taken = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(length);
    return taken;
  }

  number(length: number): number {
    return this.take(length).readUIntBE(0, length);
  }

  vector(lengthBytes: number): Fields {
    return new Fields(this.take(this.number(lengthBytes)));
  }
}
