import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import type { Defer } from '../sandbox/undo.js';

/** Has a server listen on a free port until the trial ends, and gives that port. */
export async function listen(server: Server, defer: Defer, host = '127.0.0.1'): Promise<number> {
  await once(server.listen(0, host), 'listening');
  defer(() => server.close());
  return (server.address() as AddressInfo).port;
}
