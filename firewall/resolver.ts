import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import {
  AUTHORITATIVE_ANSWER,
  decode,
  encode,
  RECURSION_AVAILABLE,
  RECURSION_DESIRED,
} from 'dns-packet';
import type { Names } from './names.js';
import { RELAY_ADDRESS } from './protocol.js';

/** Answers every name with an address that leads to the gate. Gives nothing for a packet that is no query. */
export function answer(packet: Buffer, names: Names): Buffer | undefined {
  try {
    const { type, id, flags = 0, questions: [question] = [] } = decode(packet);
    if (type !== 'query' || !question) return undefined;
    return encode({
      type: 'response',
      id,
      flags: AUTHORITATIVE_ANSWER | RECURSION_AVAILABLE | (flags & RECURSION_DESIRED),
      questions: [question],
      answers:
        question.type === 'A'
          ? [{ type: 'A', name: question.name, ttl: 60, data: names.addressOf(question.name) }]
          : [],
    });
  } catch {
    return undefined;
  }
}

/** It never forwards a query, so a name cannot carry data out. */
export async function startResolver(names: Names): Promise<void> {
  const socket = createSocket('udp4').bind(53, RELAY_ADDRESS);
  socket.on('message', (packet, { address, port }) => {
    const reply = answer(packet, names);
    if (reply && port > 0) socket.send(reply, port, address, () => undefined);
  });
  await once(socket, 'listening');
}
