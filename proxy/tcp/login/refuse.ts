import type { Duplex } from 'node:stream';
import { Refusal } from '../../refusal.js';
import { type Call, LoginRefusal } from './types.js';

/** Closing at once could reset the connection before the client has read why. */
const LINGER_MS = 2000;

/** Ends a connection, and says why in the client's own protocol. One that has left was not refused. */
export function refuse(
  call: Call,
  client: Duplex,
  error: unknown,
  spell: (text: string) => Buffer | string,
): void {
  if (client.readableEnded || client.destroyed) return void call.client.destroy();
  const refusal = error instanceof LoginRefusal ? error : Refusal.from(error, call.endpoint);
  call.refused(refusal);
  client
    .end(spell(`agent-vault: ${refusal.message}`))
    .removeAllListeners('readable')
    .resume();
  setTimeout(() => call.client.destroy(), LINGER_MS).unref();
}
