import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { RELAY_ADDRESS } from './protocol.js';

/** Hands one port of the sandbox's localhost to the relay, since clients use no proxy for that name. */
export async function handOver(port: number): Promise<void> {
  const carry = (near: Socket) => {
    const far = connect({ host: RELAY_ADDRESS, port, allowHalfOpen: true, noDelay: true });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  };
  const listen = (host: string) =>
    once(
      createServer({ allowHalfOpen: true, noDelay: true }, carry).listen(port, host),
      'listening',
    );
  // A sandbox may have no IPv6.
  await Promise.all([listen('127.0.0.1'), listen('::1').catch(() => undefined)]);
}
