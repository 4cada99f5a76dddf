import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectEngine } from '../../src/sandbox/engine/engine.ts';
import { orderNetwork } from '../../src/sandbox/network.ts';
import { startApi } from '../support/api.js';
import { startUnderShell } from '../support/cli.js';
import {
  docker,
  engine,
  isRemote,
  leftOf,
  newSandboxUser,
  NOTHING,
  SILENT,
  wireTo,
  withEngine,
} from '../support/sandbox.js';

async function removeLeftovers(runId) {
  const filters = { label: [`agent-vault.run=${runId}`] };
  await expect.poll(() => docker.listContainers({ filters })).toEqual([]);
  // Podman keeps the gate, stopped, for the next run's sweep.
  await expect
    .poll(async () => {
      const { containers } = await leftOf(runId);
      await Promise.allSettled(containers.map((name) => docker.getContainer(name).remove()));
      return containers;
    })
    .toEqual([]);
  const { networks, volumes } = await leftOf(runId);
  await Promise.all([
    ...networks.map((name) => docker.getNetwork(name).remove()),
    ...volumes.map((name) => docker.getVolume(name).remove()),
  ]);
}

withEngine('after a crash', () => {
  test('of the CLI, by kill -9, the agent is gone too', async () => {
    const run = await newSandboxUser().begin("trap '' TERM HUP; sleep 1000");
    expect((await leftOf(run.id)).containers).toHaveLength(isRemote ? 3 : 2);
    run.child.kill('SIGKILL');
    await expect
      .poll(async () => (await leftOf(run.id)).containers)
      .not.toContain(`agent-vault-${run.id}`);
    await removeLeftovers(run.id);
  });

  test.each([
    ['the gate', 'gate stopped', (_, id) => docker.getContainer(`agent-vault-${id}-gate`).kill()],
    ['the engine', isRemote ? 'project was lost' : 'engine was lost', (wire) => wire.cut()],
  ])(
    'of %s, the run ends with a clear error and the terminal restored',
    async (_, cause, crash) => {
      const user = newSandboxUser();
      const wire = await wireTo(user);
      const run = ['run', '--', 'sh', '-c', 'echo "run $AGENT_VAULT_RUN ready"; sleep 1000'];
      const terminal = startUnderShell(run, {
        env: { ...user.env, DOCKER_HOST: wire.url },
        cwd: user.project,
      });
      await terminal.waitFor('ready');
      const id = /run (\w+)/.exec(terminal.screen())[1];
      await crash(wire, id);
      expect((await terminal.done).screen).toMatch(
        new RegExp(`✗ .*${cause}.*\\s+.+\\s+status 125\\s+restored`),
      );
      await removeLeftovers(id);
    },
  );

  test("the next start removes what dead runs left, and never a young, live or kept run's", async () => {
    const leave = async (age, container) => {
      const id = randomBytes(6).toString('hex');
      const Labels = { 'agent-vault.run': id, 'agent-vault.created': `${Date.now() - age}` };
      // The container comes first, or another test's run might sweep in between.
      const made =
        container &&
        (await docker.createContainer({
          Image: engine.image,
          Cmd: ['sleep', '999'],
          Labels: { ...Labels, ...container.Labels },
          HostConfig: { NetworkMode: 'none' },
        }));
      if (container?.running) await made.start();
      await docker.createNetwork({ Name: `agent-vault-${id}`, Internal: true, Labels });
      await docker.createVolume({ Name: `agent-vault-claude-home-${id}`, Labels });
      onTestFinished(
        async () =>
          void (await made?.remove({ force: true }).catch(() => {}), await removeLeftovers(id)),
      );
      return id;
    };
    const old = 61_000;
    const young = -600_000;
    const dead = [await leave(old), await leave(old, {})];
    const live = { running: true, Labels: { 'agent-vault.created': `${Date.now()}` } };
    const spared = [
      await leave(young),
      await leave(old, live),
      await leave(old, { Labels: { 'agent-vault.kept': 'true' } }),
    ];
    await newSandboxUser().sh('true');
    for (const id of dead) await expect.poll(() => leftOf(id)).toEqual(NOTHING);
    for (const id of spared)
      expect(await leftOf(id)).toMatchObject({
        networks: [expect.any(String)],
        volumes: [expect.any(String)],
      });
  });

  test('a run that fails before its sandbox is made leaves no network', async () => {
    const user = newSandboxUser();
    let id;
    const wire = await wireTo(user, (chunk) => {
      id ??= /networks\/create\?Name=agent-vault-(\w+)/.exec(chunk)?.[1];
    });
    const registry = await startApi((_, response) => response.writeHead(404).end());
    const args = ['run', '--image', `127.0.0.1:${registry.plainPort}/absent`, '--', 'true'];
    expect((await user.cli(args, { env: { DOCKER_HOST: wire.url } })).stderr).toContain('absent');
    expect(id).toBeDefined();
    expect(await leftOf(id)).toEqual(NOTHING);
  });

  test('a network that waited through a long build or question is made anew, or a sweep would take it', async () => {
    const id = randomBytes(6).toString('hex');
    const order = orderNetwork(
      await connectEngine({ ...process.env, DOCKER_HOST: engine.url }),
      id,
      true,
    );
    const later = Date.now() + 50_000;
    const clock = vi.spyOn(Date, 'now').mockReturnValue(later);
    const network = await order.take().finally(() => clock.mockRestore());
    onTestFinished(() => network.remove());
    await order.cancel();
    expect((await leftOf(id)).networks).toHaveLength(1);
    expect((await network.inspect()).Labels['agent-vault.created']).toBe(`${later}`);
  });

  test('a signal during set-up calls the run off, and leaves nothing', async () => {
    const user = newSandboxUser();
    let id;
    const wire = await wireTo(user, (chunk) => {
      if (id === undefined && (id = /name=agent-vault-(\w+)-gate/.exec(chunk)?.[1]))
        run.child.kill('SIGTERM');
    });
    const run = user.start(['run', '--', 'echo', 'started'], { env: { DOCKER_HOST: wire.url } });
    expect(await run.done).toMatchObject({ status: 143, stdout: '', stderr: SILENT });
    expect(await leftOf(id)).toEqual(NOTHING);
  });
});
