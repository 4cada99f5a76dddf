// What the probes aim at: a network with a listening container on it, and a listener on the host.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import type { HostConfig, Network } from 'dockerode';
import { Failure } from '../errors.js';
import { packagePath } from '../package.js';
import { attach, demultiplex } from '../sandbox/streams/attach.js';
import { removeContainer } from '../sandbox/containers.js';
import type { Engine } from '../sandbox/engine/engine.js';
import { labels } from '../sandbox/leftovers.js';
import type { Defer } from '../sandbox/undo.js';
import { listen } from './listen.js';

export interface Targets {
  network: Network;
  /** An address is empty if the engine has none of that kind, or the host is not on its networks. */
  addresses: { name: string; ipv4: string; ipv6: string; host: string; hostPort: number };
  /** What the same probes give with no gate, by probe. */
  control: Record<string, string>;
}

export function probeCommand(mode: 'listen' | 'probe'): string[] {
  return ['python3', '-c', readFileSync(packagePath('images/probe.py'), 'utf8'), mode];
}

/** Talks to the probe a line at a time. */
export function dialogue(
  input: Writable,
  output: Readable,
  errors: Readable,
): (say?: object) => Promise<string> {
  const lines = createInterface({ input: output })[Symbol.asyncIterator]();
  let complaint = '';
  errors.on('data', (chunk: Buffer) => (complaint = chunk.toString()));
  return async (say) => {
    if (say) input.write(`${JSON.stringify(say)}\n`);
    const next = await lines.next();
    if (next.done)
      throw new Failure(
        'PROBE_FAILED',
        `The probe ended early: ${complaint.trim().split('\n').at(-1) ?? ''}`,
      );
    return next.value;
  };
}

export async function startTargets(
  { docker, podman }: Engine,
  image: string,
  defer: Defer,
): Promise<Targets> {
  const id = randomBytes(6).toString('hex');
  const name = `agent-vault-doctor-${id}`;
  const options = { Name: name, Internal: true, Labels: labels(id) };
  const Subnet = `fd${id.slice(0, 2)}:${id.slice(2, 6)}:${id.slice(6, 10)}::/64`;
  const network = await docker
    .createNetwork({
      ...options,
      EnableIPv6: true,
      IPAM: { Driver: 'default', Config: [{ Subnet }] },
    })
    .catch(() => docker.createNetwork(options));
  defer(() => network.remove());

  const start = async (mode: 'listen' | 'probe', more: HostConfig) => {
    const container = await docker.createContainer({
      name: mode === 'listen' ? name : `${name}-control`,
      Image: image,
      Cmd: probeCommand(mode),
      User: '0:0',
      Labels: labels(id),
      OpenStdin: true,
      StdinOnce: true,
      HostConfig: { NetworkMode: name, AutoRemove: true, ...more },
    });
    defer(() => removeContainer(container));
    const attached = await attach(container, podman);
    defer(() => attached.destroy());
    const [stdout, stderr] = [new PassThrough(), new PassThrough()];
    demultiplex(
      attached.once('close', () => stdout.end()),
      stdout,
      stderr,
    );
    const ask = dialogue(attached, stdout, stderr);
    await container.start();
    await ask();
    return { container, ask };
  };
  const listener = await start('listen', {});
  const place = (await listener.container.inspect()).NetworkSettings.Networks[name];
  const { IPAM } = await network.inspect();
  const gateway = IPAM?.Config?.find((range) => range.Gateway?.includes('.'))?.Gateway;
  const addresses = {
    name,
    ipv4: place?.IPAddress ?? '',
    ipv6: place?.GlobalIPv6Address ?? '',
    ...(await listenOnHost(gateway, defer)),
  };
  const control = await start('probe', { CapAdd: ['NET_ADMIN'] });
  return {
    network,
    addresses,
    control: JSON.parse(await control.ask(addresses)) as Targets['control'],
  };
}

async function listenOnHost(
  gateway: string | undefined,
  defer: Defer,
): Promise<{ host: string; hostPort: number }> {
  const server = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .resume()
      .end('here'),
  );
  const hostPort = gateway && (await listen(server, defer, gateway).catch(() => 0));
  return gateway && hostPort ? { host: gateway, hostPort } : { host: '', hostPort: 0 };
}
