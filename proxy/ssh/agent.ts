// Asking the user's own ssh-agent.
import { connect } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { Malformed, MESSAGE, message, messagesOf, parse, strings } from './wire.js';

/** Sends each request in turn on one new connection, and gives the last one's answer. */
export async function ask(agent: string, requests: Buffer[], signal: AbortSignal): Promise<Buffer> {
  const socket = addAbortSignal(signal, connect({ path: agent }));
  socket.on('error', () => undefined);
  try {
    const answers = messagesOf(socket);
    let answer: Buffer = Buffer.alloc(0);
    for (const request of requests) {
      socket.write(strings(request));
      const next = await answers.next();
      if (next.done) throw new Error('it closed the connection');
      answer = next.value;
    }
    return answer;
  } finally {
    socket.destroy();
  }
}

/** Its public keys. `before` is a session's binding, by which it may hide some. */
export async function keysOf(
  agent: string,
  signal: AbortSignal,
  before: Buffer[] = [],
): Promise<Buffer[]> {
  const answer = await ask(agent, [...before, message(MESSAGE.list)], signal);
  const keys = parse(answer, (reader) => {
    if (reader.byte() !== MESSAGE.listed) throw new Malformed();
    const listed: Buffer[] = [];
    for (let left = reader.uint32(); left > 0; left--) {
      listed.push(reader.string());
      // The comment.
      reader.string();
    }
    return listed;
  });
  if (!keys) throw new Error('it gave no list of keys');
  return keys;
}
