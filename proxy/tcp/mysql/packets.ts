// The packets of a MySQL or MariaDB login.
import type { Duplex } from 'node:stream';
import { Fields, Malformed, take, terminated } from '../login/bytes.js';
import { type Framing, lengthPrefixed } from '../login/echo.js';

const CAN = {
  database: 0x8,
  compress: 0x20,
  protocol41: 0x200,
  tls: 0x800,
  scramble: 0x8000,
  plugins: 0x80000,
  longAnswer: 0x200000,
  zstd: 0x4000000,
} as const;
/** An echo could not be seen in compressed packets. */
const COMPRESSION = CAN.compress | CAN.zstd;

/** A server's packet's first byte. */
export const KIND = { ok: 0x00, more: 0x01, switch: 0xfe, error: 0xff } as const;
export const NATIVE = 'mysql_native_password';

/** One side's packets, each numbered after the last that went either way. */
export class Packets {
  #next = 0;

  constructor(public stream: Duplex) {}

  async read(): Promise<Buffer> {
    const header = await take(this.stream, 4);
    this.#next = header.readUInt8(3) + 1;
    return take(this.stream, header.readUIntLE(0, 3));
  }

  write(payload: Buffer): void {
    this.stream.write(this.frame(payload));
  }

  frame(payload: Buffer): Buffer {
    const header = Buffer.alloc(4, this.#next++ % 256);
    header.writeUIntLE(payload.length, 0, 3);
    return Buffer.concat([header, payload]);
  }
}

export const framing = (): Framing => lengthPrefixed(4, (bytes, at) => bytes.readUIntLE(at, 3));

/** A way to log in, and the server's random bytes for it. */
export interface Challenge {
  plugin: string;
  nonce: Buffer;
}

export interface Greeting extends Challenge {
  hasTls: boolean;
  /** As the client gets it. */
  shown: Buffer;
}

export function parseGreeting(packet: Buffer): Greeting {
  const shown = Buffer.from(packet);
  const fields = new Fields(shown);
  if (fields.byte() !== 10) throw new Malformed();
  fields.terminated();
  const start = fields.bytes(13).subarray(4, 12);
  const [low, high] = [fields.bytes(5), fields.bytes(2)];
  const can = low.readUInt16LE() | (high.readUInt16LE() << 16);
  low.writeUInt16LE(can & ~COMPRESSION & 0xffff);
  high.writeUInt16LE((can & ~COMPRESSION) >>> 16);
  const rest = fields.bytes(Math.max(13, fields.bytes(11).readUInt8() - 8));
  return {
    shown,
    hasTls: (can & CAN.tls) !== 0,
    nonce: Buffer.concat([start, rest.subarray(0, 12)]),
    plugin: (can & CAN.plugins && fields.bytes().toString().split('\0')[0]) || NATIVE,
  };
}

/** A client's answer to the greeting. */
export interface Response {
  /** Its abilities and settings, which alone are a request for TLS. */
  head: Buffer;
  user: Buffer;
  answer: Buffer;
  database: Buffer | undefined;
  plugin: string;
  attributes: Buffer;
}

export const asksForTls = (packet: Buffer): boolean =>
  packet.length === 32 && (packet.readUInt32LE() & CAN.tls) !== 0;

export function parseResponse(packet: Buffer): Response {
  const fields = new Fields(packet);
  const head = fields.bytes(32);
  const can = head.readUInt32LE();
  if (!(can & CAN.protocol41) || !(can & CAN.scramble)) throw new Malformed();
  const user = fields.terminated();
  const length = fields.byte();
  const isLong = can & CAN.longAnswer && length > 250;
  if (isLong && length !== 0xfc) throw new Malformed();
  const answer = fields.bytes(isLong ? fields.bytes(2).readUInt16LE() : length);
  const database = can & CAN.database ? fields.terminated() : undefined;
  const plugin = can & CAN.plugins && fields.left > 0 ? fields.terminated().toString() : NATIVE;
  return { head, user, answer, database, plugin, attributes: fields.bytes() };
}

export function headOf({ head }: Response, withTls: boolean): Buffer {
  const own = Buffer.from(head);
  const can = head.readUInt32LE() & ~COMPRESSION & ~CAN.tls;
  own.writeUInt32LE((can | CAN.plugins | (withTls ? CAN.tls : 0)) >>> 0);
  return own;
}

export function formatResponse(response: Response, withTls: boolean): Buffer {
  const { head, user, answer, database, plugin, attributes } = response;
  const { length } = answer;
  const isLong = head.readUInt32LE() & CAN.longAnswer && length > 250;
  return Buffer.concat([
    headOf(response, withTls),
    terminated(user),
    Buffer.from(isLong ? [0xfc, length & 0xff, length >> 8] : [length]),
    answer,
    ...(database ? [terminated(database)] : []),
    terminated(plugin),
    attributes,
  ]);
}

export function parseSwitch(packet: Buffer): Challenge {
  const fields = new Fields(packet.subarray(1));
  return { plugin: fields.terminated().toString(), nonce: fields.bytes().subarray(0, 20) };
}

export const formatSwitch = ({ plugin, nonce }: Challenge): Buffer =>
  Buffer.concat([Buffer.of(KIND.switch), terminated(plugin), terminated(nonce)]);

/** Error 1045, that access is denied. In place of a greeting it has no SQL state. */
export const denial = (text: string, greeted: boolean): Buffer =>
  Buffer.concat([
    Buffer.of(KIND.error, 0x15, 0x04),
    Buffer.from(`${greeted ? '#28000' : ''}${text}`),
  ]);
