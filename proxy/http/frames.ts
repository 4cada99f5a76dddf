import { createRequire } from 'node:module';
import { Transform, type Writable } from 'node:stream';

/** The part of `ws` that reads and writes frames, for which it publishes no types. */
interface Framing {
  Receiver: new (options: {
    isServer: boolean;
    maxPayload: number;
    allowSynchronousEvents: boolean;
  }) => Writable;
  Sender: {
    frame(
      data: Buffer,
      options: { fin: boolean; opcode: number; mask: boolean; readOnly: boolean },
    ): Buffer[];
  };
}

const OPCODE = { text: 1, binary: 2, close: 8, ping: 9, pong: 10 };
const NO_STATUS = 1005;

/** Rewrites one direction of a WebSocket, a whole message or control frame at a time. */
export function rewriteMessages(
  from: 'client' | 'server',
  maxPayload: number,
  rewrite: (payload: Buffer, isText: boolean) => Buffer,
): Transform {
  const { Receiver, Sender } = createRequire(import.meta.url)('ws') as Framing;
  const mask = from === 'client';
  const receiver = new Receiver({ isServer: mask, maxPayload, allowSynchronousEvents: true });
  const stream = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      if (receiver.writableEnded) done();
      else receiver.write(chunk, done);
    },
  });
  const send = (opcode: number, payload: Buffer) =>
    stream.push(Buffer.concat(Sender.frame(payload, { fin: true, opcode, mask, readOnly: true })));
  receiver
    .on('message', (data: Buffer, isBinary: boolean) =>
      send(isBinary ? OPCODE.binary : OPCODE.text, rewrite(data, !isBinary)),
    )
    .on('ping', (data: Buffer) => send(OPCODE.ping, rewrite(data, false)))
    .on('pong', (data: Buffer) => send(OPCODE.pong, rewrite(data, false)))
    .on('conclude', (code: number, reason: Buffer) => {
      const status = Buffer.from(code === NO_STATUS ? [] : [code >> 8, code & 0xff]);
      send(OPCODE.close, Buffer.concat([status, rewrite(reason, false)]));
    })
    .on('error', (error) => stream.destroy(error));
  return stream;
}
