// A relay on loopback to the test bed's remote engine, which can be slow, stall or be cut.
import { once } from 'node:events';
import net from 'node:net';

const { TESTBED_TLS_HOST, TESTBED_TLS_PATH } = process.env;
const PORTS = { ssh: 2222, tls: 2376 };

/** `env` leads to the engine through it. A new connection waits one round trip, as TCP's own greeting would. */
export async function startWire(kind, roundTripMs = 0) {
  const sockets = new Set();
  let held;
  const later = (ms, step) => {
    const take = () => (held ? held.push(step) : step());
    return ms ? setTimeout(take, ms) : take();
  };
  const carry = (from, to) => {
    sockets.add(from);
    from.on('data', (chunk) => later(roundTripMs / 2, () => to.write(chunk)));
    from.on('end', () => later(roundTripMs / 2, () => to.end()));
    from.on('error', () => later(roundTripMs / 2, () => to.destroy()));
  };
  const plain = { allowHalfOpen: true, noDelay: true };
  const server = net.createServer(plain, (near) => {
    sockets.add(near.on('error', () => {}));
    later(roundTripMs, () => {
      const host = new URL(TESTBED_TLS_HOST).hostname;
      const far = net.connect({ ...plain, host, port: PORTS[kind] });
      carry(near, far);
      carry(far, near);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const tls = { DOCKER_TLS_VERIFY: '1', DOCKER_CERT_PATH: TESTBED_TLS_PATH };
  return {
    env:
      kind === 'ssh'
        ? { DOCKER_HOST: `ssh://wire:${port}` }
        : { DOCKER_HOST: `tcp://127.0.0.1:${port}`, ...tls },
    /** Nothing passes, not even the end of a connection. */
    stall: () => (held ??= []),
    resume() {
      const steps = held ?? [];
      held = undefined;
      for (const step of steps) step();
    },
    cut: () => sockets.forEach((socket) => socket.destroy()),
    close() {
      this.cut();
      server.close();
    },
  };
}
