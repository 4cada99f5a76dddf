// What the engine takes for a sandbox's steps with no program of ours: no CLI, no gate, no files.
import { randomBytes, randomInt } from 'node:crypto';
import Docker from 'dockerode';

/** Gives the milliseconds of each step, and of all. */
export async function engineSteps(image) {
  const docker = new Docker();
  const steps = {};
  const began = performance.now();
  let last = began;
  const lap = (name) => ([steps[name], last] = [performance.now() - last, performance.now()]);
  const container = (Entrypoint, HostConfig) =>
    docker.createContainer({
      Image: image,
      Entrypoint,
      HostConfig: { LogConfig: { Type: 'none' }, ...HostConfig },
    });

  const network = await docker.createNetwork({
    Name: `bench-${randomBytes(6).toString('hex')}`,
    Internal: true,
    IPAM: { Driver: 'default', Config: [{ Subnet: `198.19.${randomInt(256)}.0/29` }] },
    Options: { 'com.docker.network.bridge.inhibit_ipv4': 'true' },
  });
  lap('make the network');
  const gate = await container(['sleep', '60'], { NetworkMode: network.id, Init: true });
  const shared = `container:${gate.id}`;
  const [agent] = await Promise.all([
    container(['true'], { NetworkMode: shared, PidMode: shared }),
    gate.start(),
  ]);
  lap('start a container on it');
  await agent.start();
  await agent.wait();
  lap('run the command beside it');
  await Promise.all([agent, gate].map((one) => one.remove({ force: true })));
  lap('remove both');
  await network.remove();
  lap('remove the network');
  return { ...steps, all: last - began };
}
