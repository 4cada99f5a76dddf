// A proxy for one build. The build gets a password that dies with it, and never the user's own.
import { randomBytes, randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { serveLink } from '../../../firewall/link.js';
import { isLoopback } from '../../../proxy/hosts.js';
import { createProxy } from '../../../proxy/index.js';
import { Failure } from '../../errors.js';
import { packagePath } from '../../package.js';
import { pack } from '../../sandbox/archive.js';
import { removeContainer } from '../../sandbox/containers.js';
import type { Engine } from '../../sandbox/engine/engine.js';
import { labels } from '../../sandbox/leftovers.js';
import { createLinked, startLinked } from '../../sandbox/link/linked.js';
import type { Defer } from '../../sandbox/undo.js';
import type { Relayed } from './settings.js';

export interface Relay {
  ca: string;
  /** The builder keeps these out of an image's history and its cache's keys. */
  variables: Record<string, string>;
}

interface Place {
  /** Any with Node. */
  image: string;
  /** The build's. */
  network: string | undefined;
  notify: (line: string) => void;
}

export async function startRelay(
  engine: Engine,
  { company, roots, services, allowed }: Relayed,
  { image, network, notify }: Place,
  defer: Defer,
): Promise<Relay> {
  const token = randomBytes(24).toString('hex');
  const policy = { services, bindings: [], allowed, egress: 'open' as const, summary: {} };
  const proxy = createProxy({
    policy: () => policy,
    sandboxed: true,
    roots,
    company,
    token,
    record({ host, reason }) {
      if (reason === 'address_not_allowed')
        notify(`WARNING: the build was kept from ${host}, a private address. Name it in NO_PROXY`);
    },
    warn: (line) => notify(`WARNING: ${line}`),
    remedy: () => undefined,
  });
  defer(() => proxy.close());

  const [isHosts, port] = [network === 'host', randomInt(10_000, 32_000)];
  const container = await createLinked(
    engine,
    {
      Image: image,
      Entrypoint: ['node', '/courier.cjs'],
      Cmd: [isHosts ? '127.0.0.1' : '0.0.0.0', String(port)],
      Labels: labels(`build-${randomBytes(6).toString('hex')}`),
      User: '65534:65534',
      HostConfig: { NetworkMode: network ?? 'bridge' },
    },
    undefined,
  );
  defer(() => removeContainer(container));
  const content = readFileSync(packagePath('dist/courier.cjs'));
  await container.putArchive(await pack([{ path: 'courier.cjs', content }]), { path: '/' });
  const { transport, complaint } = await startLinked(engine, container, undefined);
  const link = serveLink(transport, (socket) => proxy.accept(socket));
  defer(() => link.close());
  const isUp = await Promise.race([link.ready.then(() => true), link.ended]);
  const networks = isUp ? Object.values((await container.inspect()).NetworkSettings.Networks) : [];
  const address = isHosts ? '127.0.0.1' : networks[0]?.IPAddress;
  if (!isUp || !address)
    throw new Failure(
      'BUILD_FAILED',
      `The build's way to your proxy and mirrors did not start: ${isUp ? 'its network gives no address' : complaint()}`,
      'Try: agent-vault image build --network host',
    );
  const url = `http://agent-vault:${token}@${address}:${port}`;
  const names = ['HTTP_PROXY', 'HTTPS_PROXY', 'http_proxy', 'https_proxy'];
  const isLocalMirror = allowed.some(({ host }) => isLoopback(host));
  const direct = isLocalMirror ? '' : 'localhost,127.0.0.1,::1';
  return {
    ca: proxy.ca,
    variables: {
      ...Object.fromEntries(names.map((name) => [name, url])),
      NO_PROXY: direct,
      no_proxy: direct,
    },
  };
}
