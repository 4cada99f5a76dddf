// The program beside a build. It carries the build's connections to the proxy on the host, which has the passwords.
// Usage: courier.cjs ADDRESS PORT
import { once } from 'node:events';
import { createServer } from 'node:net';
import { openLink, runProgram } from './program.js';
import { relay } from './relay.js';

runProgram(async ([host, port]) =>
  relay(await openLink(), {
    listen(send) {
      const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => send(socket));
      return once(server.listen({ host, port: Number(port) }), 'listening');
    },
    dial: () => Promise.reject(new Error('a build has no published port')),
  }),
);
