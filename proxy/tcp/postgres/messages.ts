// The messages of a Postgres login.
import type { Duplex } from 'node:stream';
import { Fields, Malformed, take, terminated } from '../login/bytes.js';
import { type Framing, lengthPrefixed } from '../login/echo.js';

/** What stands in an opening message in place of the protocol's version. */
export const REQUEST = { cancel: 80877102, tls: 80877103, gss: 80877104 } as const;
export const AUTH = { ok: 0, plain: 3, md5: 5, sasl: 10, saslMore: 11, saslDone: 12 } as const;

export interface Message {
  type: string;
  body: Buffer;
}

export function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

/** An opening message has the type ''. */
export function message(type: string, ...parts: (Buffer | string)[]): Buffer {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from(type, 'latin1'), int32(body.length + 4), body]);
}

export const authentication = (kind: number, ...parts: (Buffer | string)[]): Buffer =>
  message('R', int32(kind), ...parts);

export const fatal = (code: string, text: string): Buffer =>
  message('E', ...['SFATAL', 'VFATAL', `C${code}`, `M${text}`, ''].map(terminated));

export async function readOpening(stream: Duplex): Promise<{ code: number; body: Buffer }> {
  const body = await readBody(stream);
  return { code: new Fields(body).bytes(4).readInt32BE(), body };
}

export async function readMessage(stream: Duplex): Promise<Message> {
  return { type: (await take(stream, 1)).toString('latin1'), body: await readBody(stream) };
}

/** A client's answer to a request for authentication. */
export async function readAnswer(client: Duplex): Promise<Fields> {
  const { type, body } = await readMessage(client);
  if (type !== 'p') throw new Malformed();
  return new Fields(body);
}

async function readBody(stream: Duplex): Promise<Buffer> {
  return take(stream, (await take(stream, 4)).readInt32BE() - 4);
}

/** The user of a start-up message. One with two is refused: servers differ in which they take. */
export function userOf(body: Buffer): Buffer {
  const fields = new Fields(body);
  if (fields.bytes(4).readInt16BE() !== 3) throw new Malformed();
  const users: Buffer[] = [];
  for (let name; (name = fields.terminated().toString('latin1'));) {
    const value = fields.terminated();
    if (name.toLowerCase() !== 'user') continue;
    if (name !== 'user') throw new Malformed();
    users.push(value);
  }
  if (!users[0] || users.length > 1 || fields.left > 0) throw new Malformed();
  return users[0];
}

export const framing = (): Framing =>
  lengthPrefixed(5, (bytes, at) => bytes.readInt32BE(at + 1) - 4);
