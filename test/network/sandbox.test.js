import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { unlessMissing } from '../../src/sandbox/engine/failures.ts';
import { root, start } from '../support/cli.js';
import {
  canListenOutside,
  docker,
  engine,
  leftOf,
  newSandboxUser,
  NOTHING,
  withEngine,
} from '../support/sandbox.js';
import { freePort, openShell, startServer, talk } from './support.js';

const { TESTBED_OUTSIDE: outside, TESTBED_DNS_LOG: dnsLog } = process.env;
const HOST = 'host.docker.internal';
const unique = (word) => `${word}-${randomBytes(4).toString('hex')}`;
const plainLog = async (user) => (await user.log()).filter(({ method }) => method === 'TCP');

/** A program that greets with `name`, which is an expression, and then echoes. */
const greeter = (name, ...address) =>
  `require('net').createServer((s) => { s.on('error', () => {}).write(${name} + ' '); s.pipe(s) })` +
  `.listen(...${JSON.stringify(address).replaceAll('"', "'")}, function () { console.log(this.address().port) });`;

/** A container that greets on 5432, and says whether its client came from its own loopback. */
async function startContainer(name, network, Labels = {}) {
  const greeting = `'${name}' + (s.remoteAddress.startsWith('127.') ? ' on loopback' : '')`;
  const serve = greeter(greeting, 5432, '0.0.0.0');
  const container = await docker.createContainer({
    name,
    Image: engine.image,
    Entrypoint: ['node', '-e', `${serve} http.createServer((_, r) => r.end('page')).listen(80)`],
    Cmd: [],
    Labels,
    HostConfig: { NetworkMode: network },
  });
  onTestFinished(() => unlessMissing(container.remove({ force: true })));
  let starts = 0;
  const begin = async () => {
    await container.start();
    const said = async () => `${await container.logs({ stdout: true })}`.split('5432').length - 1;
    await expect.poll(said, { timeout: 60_000 }).toBe(++starts);
  };
  await begin();
  return { begin, stop: () => container.stop({ t: 0 }) };
}

withEngine('a sandbox', () => {
  test("names --forward, once, when a database's port is tried on its own localhost", async () => {
    const user = newSandboxUser();
    const run = await user.begin('for p in 3000 5432 5432; do curl -s localhost:$p; done; cat');
    const denied = async () => (await user.cli(['log', '--denied'])).stdout;
    await expect
      .poll(denied)
      .toMatch(/^TIME.*\n.*localhost:5432.*agent-vault start --forward 5432\)\n$/);
    run.child.stdin.end();
    expect((await run.done).stderr).toMatch(/^agent-vault: .*with: --forward 5432\n$/);
  });

  test("reaches the host's ports that are allowed or forwarded, and logs the others", async () => {
    const [allowed, forwarded, later] = await Promise.all(
      ['allowed', 'forwarded', 'later'].map((name) => startServer(name)),
    );
    const down = await freePort();
    const user = newSandboxUser();
    const run = await openShell(user, [
      `--allow=${HOST}:${allowed.port}`,
      `--forward=${forwarded.port}`,
      `--forward=80:${forwarded.port}`,
      `--forward=${down}`,
    ]);
    expect(
      await run.greet(
        `${HOST}:${allowed.port}`,
        `localhost:${forwarded.port}`,
        '127.0.0.1:80',
        `localhost:${down}`,
        `localhost:${later.port}`,
        `${HOST}:${later.port}`,
      ),
    ).toEqual(['allowed hi', 'forwarded hi', 'forwarded hi', 'closed', 'ECONNREFUSED', 'closed']);
    expect(later.sockets).toHaveLength(0);

    const rights = "cat /proc/$(pgrep -of '^node /gate')/status /proc/$(pgrep perl)/status";
    expect(new Set((await run.sh(rights)).match(/^(Uid|CapPrm):.*/gm))).toEqual(
      new Set([`Uid:${'\t65533'.repeat(4)}`, `CapPrm:\t${'0'.repeat(16)}`]),
    );

    const denied = async () => (await plainLog(user)).find(({ decision }) => decision === 'denied');
    await expect.poll(denied).toBeDefined();
    const { command } = await denied();
    expect((await user.cli(['allow', '--denied'])).stdout).toBe(`${HOST}:${later.port}\n`);
    await user.cli(command.split(' ').slice(1));
    expect(await run.greet(`${HOST}:${later.port}`)).toEqual(['later hi']);

    const { stderr } = await run.end();
    expect(stderr).toContain(`--forward cannot reach localhost:${down}: nothing listens there`);
    expect(stderr).toContain(`refused 1 request to ${HOST}:${later.port}`);
    expect(
      (await plainLog(user)).map(({ host, port, decision }) => [host, port, decision]).sort(),
    ).toEqual(
      [
        [HOST, allowed.port, 'tunnelled'],
        ['localhost', forwarded.port, 'tunnelled'],
        ['localhost', forwarded.port, 'tunnelled'],
        ['localhost', down, 'failed'],
        [HOST, later.port, 'denied'],
        [HOST, later.port, 'tunnelled'],
      ].sort(),
    );
  });

  test.skipIf(!canListenOutside)(
    'looks up only admitted names, and reaches a bare address once it is allowed',
    async () => {
      const server = start(join(root, 'test/testbed'), [
        'outside',
        process.execPath,
        '-e',
        greeter("'outside'", 0, outside),
      ]);
      const port = Number(`${await once(server.child.stdout, 'data')}`);
      const [admitted, other] = [unique('admitted'), unique('other')];
      const user = newSandboxUser();
      const run = await openShell(user, [`--allow=${admitted}.example.com:${port}`]);
      const places = [`${admitted}.example.com`, `${other}.example.com`, outside];
      expect(await run.greet(...places.map((host) => `${host}:${port}`))).toEqual([
        'outside hi',
        'closed',
        'ECONNREFUSED',
      ]);
      const queries = readFileSync(dnsLog, 'utf8');
      expect([queries.includes(admitted), queries.includes(other)]).toEqual([true, false]);

      const command = `agent-vault allow ${outside}:${port}`;
      await expect
        .poll(() => plainLog(user), { timeout: 30_000 })
        .toContainEqual(expect.objectContaining({ host: outside, decision: 'denied', command }));
      await user.cli(command.split(' ').slice(1));
      await expect
        .poll(() => run.greet(`${outside}:${port}`), { timeout: 30_000 })
        .toEqual(['outside hi']);
      const udp = `python3 -c 'import socket; socket.socket(type=socket.SOCK_DGRAM).sendto(b"a", ("${outside}", ${port}))' 2>&1`;
      expect(await run.sh(udp)).toContain('Operation not permitted');
      await run.end();
    },
  );

  test('reaches containers and compose services by name, on a shared port, and after a restart', async () => {
    const user = newSandboxUser();
    const network = await docker.createNetwork({
      Name: unique('agent-vault-test'),
      Internal: true,
    });
    onTestFinished(() => unlessMissing(network.remove()));
    const [cache, own, theirs, db, queue] = ['cache', 'own', 'theirs', 'db', 'queue'].map(unique);
    const compose = (service, folder) => ({
      'com.docker.compose.service': service,
      'com.docker.compose.project': folder,
      'com.docker.compose.project.working_dir': folder,
    });
    const [first] = await Promise.all([
      startContainer(cache, network.id),
      startContainer(own, network.id, compose(db, user.project)),
      startContainer(theirs, network.id, compose(queue, user.tmp)),
    ]);
    const run = await openShell(
      user,
      [`${db}:5432`, `5433:${cache}:5432`, `5434:${queue}:5432`, `8080:${db}:80`].map(
        (value) => `--forward=${value}`,
      ),
    );
    expect(
      await run.greet(
        'localhost:5432',
        `${db}:5432`,
        'localhost:5433',
        `${cache}:5432`,
        'localhost:5434',
      ),
    ).toEqual([`${own} hi`, `${own} hi`, `${cache} hi`, `${cache} hi`, 'closed']);
    const pages = `curl -s localhost:8080 ${db} ${db}; curl -s --noproxy '*' ${db}`;
    expect(await run.sh(pages)).toBe('page'.repeat(4));
    expect(await run.sh(`curl -s ${cache}`)).toContain('host_not_allowed');
    expect(Object.keys((await network.inspect()).Containers)).toHaveLength(3);

    await first.stop();
    expect(await run.greet('localhost:5433')).toEqual(['closed']);
    await first.begin();
    expect(await run.greet('localhost:5433')).toEqual([`${cache} hi`]);

    // As `docker compose down` does, while the run goes on.
    await Promise.all(
      [cache, own, theirs].map((name) => docker.getContainer(name).remove({ force: true })),
    );
    await network.remove();

    const { stderr } = await run.end();
    expect(stderr).toContain(`Give --forward the container's own name: ${theirs}`);
    expect(stderr).toContain(`Start it with: docker start ${cache}`);
    expect(await leftOf(run.id)).toEqual(NOTHING);
  });

  test('has any port for its own servers, and opens only those that are published', async () => {
    const [taken, allowed] = [await startServer(), await startServer('allowed')];
    const [first, second, third] = [await freePort(), await freePort(), await freePort()];
    const user = newSandboxUser();
    const run = await openShell(user, [
      ...['-p', `${first}:3000`, '--forward', `5432:${allowed.port}`],
      `--allow=${HOST}:${allowed.port}`,
    ]);
    const from = (port, host = '127.0.0.1') => talk(net.connect(port, host), 'hi', true);
    expect(await from(first)).toBe('');

    const servers = [
      ...[80, 443, allowed.port].map((port) => greeter(`'own'`, port, '0.0.0.0')),
      greeter(`'v4'`, 3000, '127.0.0.1'),
      greeter(`'second'`, second, outside ? '::1' : '127.0.0.1'),
    ];
    await run.sh(`touch /tmp/ports; node -e "${servers.join('')}" >/tmp/ports &
      while kill -0 $! && [ $(wc -l </tmp/ports) != 5 ]; do sleep 0.1; done`);
    expect(
      await run.greet(
        'localhost:80',
        '$(hostname):443',
        `app.localhost:${allowed.port}`,
        `${HOST}:${allowed.port}`,
      ),
    ).toEqual(['own hi', 'own hi', 'own hi', 'allowed hi']);
    expect(await run.sh("curl -s --noproxy '*' http://refused.example.com/")).toContain(
      'host_not_allowed',
    );
    expect([await from(first), await from(second)]).toEqual(['v4 hi', '']);
    if (outside) {
      expect(await from(first, '::1')).toBe('v4 hi');
      const bound = `${execFileSync('ss', ['-Hltn', `sport = :${first}`])}`.match(/\S+(?=:\d)/g);
      expect(bound.sort()).toEqual(['127.0.0.1', '[::1]']);
    }

    const watch = user.start(['watch']);
    await expect
      .poll(() => watch.output().stderr, { timeout: 30_000 })
      .toContain(
        `listens on port ${second}. To open it here: agent-vault publish ${second} ${run.id}`,
      );
    expect(await user.cli(['publish', `${second}`, run.id])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`http://localhost:${second}`),
      stderr: expect.stringContaining(`agent-vault.yaml: publish: [${second}]\n`),
    });
    expect(await from(second)).toBe('second hi');

    const refused = await Promise.all(
      [`${taken.port}:80`, `${third}:14322`, `${third}:5432`].map((value) =>
        user.cli(['publish', value]),
      ),
    );
    expect(refused).toMatchObject([
      { status: 1, stderr: expect.stringContaining(`Port ${taken.port} of your machine is taken`) },
      { status: 1, stderr: expect.stringContaining("would lend the run's credentials") },
      { status: 1, stderr: expect.stringContaining("would lend the run's credentials") },
    ]);
    expect(JSON.parse((await user.cli(['ps', '--json'])).stdout).runs).toMatchObject([
      {
        ports: [80, 443, 3000, allowed.port, second].sort((a, b) => a - b),
        published: [
          { port: 3000, hostPort: first },
          { port: second, hostPort: second },
        ],
      },
    ]);
    expect((await user.cli(['ps'])).stdout).toContain(`localhost:${first}->3000,`);

    const large = randomBytes(2 ** 22).toString('hex');
    expect((await talk(net.connect(first, '127.0.0.1'), large, true)) === `v4 ${large}`).toBe(true);
    const open = net.connect(first, '127.0.0.1').on('error', () => {});
    await once(open, 'data');
    expect((await run.end()).stderr).toContain(`port 3000 is at http://localhost:${first}`);
    expect(await from(first)).toBe('');
  });
});
