// For tests on a real engine. Each is skipped when there is none.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { describe, expect, inject, onTestFinished, vi } from 'vitest';
import { follow } from '../../src/image/output.ts';
import { pack } from '../../src/sandbox/archive.ts';
import { certificates, newApiUser } from './api.js';
import { root } from './cli.js';

/** The engine's `url` and the bundled `image`, or null. */
export const engine = inject('engine');
export const withEngine = describe.skipIf(!engine);
const { TESTBED_REMOTE_SOCKET: remoteSocket, TESTBED_NEAR: nearEngine } = process.env;
/** Under `testbed remote`, the engine is on another machine, and can mount nothing. */
export const isRemote = Boolean(remoteSocket);
export const withMounts = describe.skipIf(!engine || isRemote);
/** The stderr of a run that has nothing to warn of. */
export const SILENT = isRemote
  ? expect.stringMatching(/^(agent-vault: the (agent works on a copy|run changed).*\n)*$/)
  : '';
const socketPath = remoteSocket ?? engine?.url.slice('unix://'.length);
const Docker = engine && (await import('dockerode')).default;
export const docker = engine && new Docker({ socketPath, host: undefined, protocol: 'http' });
const info = await docker?.info();
/** As under `testbed rootless`: root in a container is the user, and there are 65,536 other IDs. */
export const isRootless = info?.SecurityOptions?.includes('name=rootless') ?? false;
export const hasCgroups = info?.CgroupDriver !== 'none';

/** It takes root to mount a disk or enter a container, and the test bed to do so in private. */
export const canMount = process.getuid() === 0 && Boolean(process.env.TESTBED_DNS_LOG);
/** It takes root to start a listener on the test bed's outside host. */
export const canListenOutside = process.getuid() === 0 && Boolean(process.env.TESTBED_OUTSIDE);

/** Who owns a test's project. As root, the tests give it away, as a real project would be. */
export const owner =
  process.getuid() === 0
    ? { uid: 1234, gid: 2345 }
    : { uid: process.getuid(), gid: process.getgid() };
/** Who the agent is in a sandbox. */
export const agentUser = isRootless ? { name: 'root', uid: 0 } : { name: 'claude', uid: owner.uid };

/** A new user whose runs are in a container. Call `own()` after writing to the project. */
export function newSandboxUser(env) {
  const user = newApiUser(
    {
      DOCKER_HOST: engine.url,
      AGENT_VAULT_ISOLATION: 'container',
      AGENT_VAULT_LINK: process.env.AGENT_VAULT_LINK ?? '',
      ...env,
    },
    'NODE_EXTRA_CA_CERTS',
  );
  // Without it there is nowhere for the link's socket.
  mkdirSync(user.vaultDir, { mode: 0o700 });
  user.own = (path = user.project) =>
    execFileSync('chown', ['-hR', `${owner.uid}:${owner.gid}`, path]);
  user.own();
  /** Starts a run that prints its ID and then runs the script. Its stdin stays open. */
  user.begin = async (script = 'cat', flags = [], options = {}) => {
    const args = ['run', ...flags, '--', 'sh', '-c', `echo $AGENT_VAULT_RUN; ${script}`];
    const run = user.start(args, { input: null, ...options });
    const id = await Promise.race([
      new Promise((resolve) =>
        run.child.stdout.once('data', (chunk) => resolve(`${chunk}`.split('\n')[0])),
      ),
      run.done.then(({ stderr }) => Promise.reject(new Error(stderr))),
    ]);
    return { ...run, id };
  };
  return user;
}

/** The names of all that the engine has of a run. */
export async function leftOf(runId) {
  const filters = { label: [`agent-vault.run=${runId}`] };
  const [containers, networks, { Volumes }, copies] = await Promise.all([
    docker.listContainers({ all: true, filters }),
    docker.listNetworks({ filters }),
    docker.listVolumes({ filters }),
    docker.listVolumes({ filters: { label: [`agent-vault.copy=${runId}`] } }),
  ]);
  return {
    containers: containers.map(({ Names }) => Names[0].slice(1)).sort(),
    networks: networks.map(({ Name }) => Name),
    volumes: [...(Volumes ?? []), ...(copies.Volumes ?? [])].map(({ Name }) => Name),
  };
}

export const NOTHING = { containers: [], networks: [], volumes: [] };

/**
 * The mock API in a container. `env` sends a user's requests for any host to it, through the
 * company proxy that it also plays; `port` is its HTTPS port on the host's loopback.
 * `handlers` names a module beside this one that exports `routes`, and perhaps `upgrade`.
 */
export async function startApiContainer(handlers = 'routes.js') {
  const main = `
    import { listen } from './listen.js';
    import * as handlers from './${handlers}';
    await listen(${JSON.stringify(certificates)}, handlers.routes,
      { host: '0.0.0.0', ports: [8443, 8080, 3128], upgrade: handlers.upgrade });
    console.log('ready');`;
  // The proxy calls it, so it belongs on this machine, and on an engine with an uplink.
  if (nearEngine) vi.stubEnv('DOCKER_HOST', nearEngine);
  const { GenericContainer, Wait } = await import('testcontainers');
  const container = await new GenericContainer(engine.image)
    .withCopyDirectoriesToContainer([
      { source: join(root, 'test/support'), target: '/mock' },
      { source: join(root, 'node_modules/ws'), target: '/mock/node_modules/ws' },
    ])
    .withCopyContentToContainer([
      { content: main, target: '/mock/main.js' },
      { content: '{"type":"module"}', target: '/mock/package.json' },
    ])
    .withCommand(['node', '/mock/main.js'])
    .withExposedPorts(8443, 8080, 3128)
    .withWaitStrategy(Wait.forLogMessage('ready'))
    .start();
  onTestFinished(() => container.stop());
  // Docker 20.10 may pick other ports for IPv6, and testcontainers may report those.
  const { Ports } = (
    await (nearEngine ? new Docker() : docker).getContainer(container.getId()).inspect()
  ).NetworkSettings;
  const [port, plainPort, proxyPort] = [8443, 8080, 3128].map((inner) =>
    Number(Ports[`${inner}/tcp`].find(({ HostIp }) => !HostIp.includes(':')).HostPort),
  );
  const proxy = `http://127.0.0.1:${proxyPort}`;
  return {
    port,
    plainPort,
    env: { HTTPS_PROXY: proxy, HTTP_PROXY: proxy },
    seen: async () => (await fetch(`http://127.0.0.1:${plainPort}/seen`)).json(),
  };
}

/** Builds an image for one test, with no network, from a Dockerfile that may use the bundled image. */
export async function deriveImage(dockerfile, files = []) {
  const tag = `agent-vault-test:${randomBytes(6).toString('hex')}`;
  const context = await pack([{ path: 'Dockerfile', content: dockerfile(engine.image) }, ...files]);
  const started = docker.buildImage(context, { t: tag, networkmode: 'none', forcerm: true });
  const failure = await follow(started, { progress() {} });
  if (failure) throw new Error(failure);
  onTestFinished(() => docker.getImage(tag).remove());
  return tag;
}

const changing = (change) =>
  new Transform({
    transform: (chunk, _, done) =>
      done(null, Buffer.from(change(chunk.toString('latin1')), 'latin1')),
  });

/** A wire to the real engine that the test can tap and cut. `answer` may change what the engine says, and `ask` what it is told. */
export async function wireTo(user, tap = () => {}, answer = undefined, ask = undefined) {
  // Over TCP, the engine counts as remote.
  const overTcp = isRemote;
  const sockets = [];
  const server = net.createServer({ allowHalfOpen: true }, (near) => {
    const far = net.connect({ path: socketPath, allowHalfOpen: true });
    sockets.push(
      near.on('error', () => {}),
      far.on('error', () => {}),
    );
    near.on('data', tap);
    (ask ? near.pipe(changing(ask)) : near).pipe(far);
    (answer ? far.pipe(changing(answer)) : far).pipe(near);
  });
  await once(
    server.listen(overTcp ? { host: '127.0.0.1', port: 0 } : join(user.tmp, 'wire.sock')),
    'listening',
  );
  const cut = () => (server.close(), sockets.forEach((socket) => socket.destroy()));
  onTestFinished(cut);
  return {
    cut,
    url: overTcp ? `tcp://127.0.0.1:${server.address().port}` : `unix://${server.address()}`,
  };
}
