// An engine on another machine. These run under `test/testbed remote`.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import net from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort, startServer } from '../network/support.js';
import { newStarter, stripeKey } from '../start/support.js';
import { docker, engine, isRemote, leftOf, NOTHING } from '../support/sandbox.js';
import { startWire } from './wire.js';

const { TESTBED_TLS_HOST, TESTBED_TLS_PATH, TESTBED_OUTSIDE6 } = process.env;

async function wired(kind, seconds) {
  const wire = await startWire(kind);
  onTestFinished(() => wire.close());
  const user = newStarter();
  Object.assign(user.env, wire.env, { AGENT_VAULT_ENGINE_TIMEOUT: seconds ?? '' });
  // The clean-up blocks this process, and the wire with it.
  onTestFinished(() => void (user.env.DOCKER_HOST = engine.url));
  return { wire, user };
}

/** Has the agent write a file that cannot have come back yet. */
async function workUnseen(run, user) {
  const command = { Cmd: ['sh', '-c', 'echo late >late.txt'], AttachStdout: true };
  const exec = await docker.getContainer(`agent-vault-${run.id}`).exec(command);
  await (await exec.start({})).toArray();
  expect(existsSync(user.at('late.txt'))).toBe(false);
}

describe.skipIf(!isRemote).each(['ssh', 'tls'])('over %s', (kind) => {
  test('a day works: edits, commits, exec, publish and forward, with no mount and no secret', async () => {
    const { user } = await wired(kind);
    user.write('.env', `STRIPE_SECRET_KEY=${stripeKey()}\n`);
    const { port } = await startServer('database');
    const run = await user.living('exec node -e "$SERVE"', [
      ...['--forward', `5432:${port}`],
      ...[
        '--env',
        `SERVE=net.createServer((s) => s.pipe(net.connect(5432)).pipe(s)).listen(3000);
        process.stdin.resume().on('end', () => process.exit(7))`,
      ],
    ]);
    const entered = await user.cli(
      ['exec', '--', 'sh', '-c', 'cat >new.txt; cat .env; git add .; git commit -qm second'],
      { input: 'piped\n' },
    );
    expect(entered).toMatchObject({ status: 0, stdout: expect.stringMatching(/agent.vault/) });
    const published = await freePort();
    expect((await user.cli(['publish', `${published}:3000`])).status).toBe(0);
    const greeting = () =>
      new Promise((resolve) => {
        const socket = net
          .connect(published, '127.0.0.1')
          .on('error', resolve)
          .on('close', resolve);
        socket.once('data', (chunk) => (resolve(`${chunk}`), socket.destroy()));
      });
    await expect.poll(greeting).toBe('database ');

    const { containers } = await leftOf(run.id);
    const all = await Promise.all(containers.map((name) => docker.getContainer(name).inspect()));
    expect(new Set(all.flatMap(({ Mounts }) => Mounts.map(({ Type }) => Type)))).toEqual(
      new Set(['volume']),
    );
    expect(JSON.stringify(all) + entered.stdout).not.toContain(stripeKey());
    run.child.stdin.end();
    expect((await run.done).status).toBe(7);
    expect([user.read('new.txt'), user.git('log', '-1', '--format=%s')]).toEqual([
      'piped\n',
      'second\n',
    ]);
  });

  test('a silence is outlasted, and a cut ends the run with its work recoverable', async () => {
    const { user, wire } = await wired(kind);
    const run = await user.living();
    wire.stall();
    run.child.stdin.write('still there\n');
    await workUnseen(run, user);
    wire.resume();
    await expect.poll(() => existsSync(user.at('late.txt'))).toBe(true);
    await user.cli(['exec', '--', 'rm', 'late.txt']);
    await expect.poll(() => existsSync(user.at('late.txt'))).toBe(false);

    wire.stall();
    await workUnseen(run, user);
    wire.cut();
    wire.resume();
    expect(await run.done).toMatchObject({
      status: 125,
      stdout: expect.stringContaining('still there'),
    });
    expect((await user.inside('cat late.txt')).stdout).toBe('late\n');
    expect(user.read('late.txt')).toBe('late\n');
  });

  test('after a long silence the run ends, and so does the sandbox by itself, and nothing is lost', async () => {
    const { user, wire } = await wired(kind, '5');
    const run = await user.living();
    wire.stall();
    await workUnseen(run, user);
    expect(await run.done).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('it has not answered for 5 seconds'),
    });
    await expect.poll(async () => (await leftOf(run.id)).containers).toEqual([]);
    wire.cut();
    wire.resume();
    user.env.AGENT_VAULT_ENGINE_TIMEOUT = '';
    await user.inside('true');
    expect(user.read('late.txt')).toBe('late\n');
  });
});

describe.skipIf(!isRemote)('a remote engine', () => {
  test("forwards a container of its own, and builds a project's Dockerfile", async () => {
    const user = newStarter({
      Dockerfile: `FROM ${engine.image}\nCOPY note /note\n`,
      note: 'built ',
    });
    const server = await docker.createContainer({
      Image: engine.image,
      Entrypoint: [
        'node',
        '-e',
        "net.createServer((s) => s.end('neighbour')).listen(7000, console.log)",
      ],
    });
    onTestFinished(() => server.remove({ force: true }));
    await server.start();
    await expect.poll(async () => `${await server.logs({ stdout: true })}`).not.toBe('');
    const name = (await server.inspect()).Name.slice(1);
    await user.cli(['trust', '--build', 'Dockerfile', '--yes']);
    const flags = ['--build', 'Dockerfile', '--forward', `7000:${name}:7000`];
    const { stdout, stderr } = await user.inside(
      'cat /note; node -e "net.connect(7000).pipe(process.stdout)"',
      flags,
    );
    expect(stdout, stderr).toBe('built neighbour');
    await docker.getImage(/building (\S+)/.exec(stderr)[1]).remove();
  });

  test('keeps work for review, to be shown, then discarded, applied or made a branch', async () => {
    const key = stripeKey();
    const user = newStarter({ a: '1\n' });
    user.write('.env', `STRIPE_SECRET_KEY=${key}\nPORT=3000\n`);
    const scripts = [
      'echo dropped >a',
      'echo 2 >a; git commit -qam two; sed -i s/3000/8080/ .env',
      'true',
    ];
    const runs = await Promise.all(
      scripts.map((script) =>
        user.sh(`echo $AGENT_VAULT_RUN; ${script}`, [
          '--isolation=container',
          '--workspace=review',
        ]),
      ),
    );
    expect(runs).toMatchObject(scripts.map(() => ({ status: 0 })));
    const [dropped, taken, idle] = runs.map(({ stdout }) => stdout.trim());
    expect(user.read('a')).toBe('1\n');
    const { stdout: patch } = await user.cli(['diff', taken]);
    expect(patch).toMatch(/\+PORT=8080\n[^]*-1\n\+2\n/);
    expect(patch).not.toContain(key);

    for (const args of [['discard', dropped], ['apply', idle, '--branch=idle'], ['apply']])
      expect(await user.cli(args)).toMatchObject({ status: 0 });
    expect([user.read('a'), user.read('.env')]).toEqual([
      '2\n',
      `STRIPE_SECRET_KEY=${key}\nPORT=8080\n`,
    ]);
    expect(['main', 'idle'].map((branch) => user.git('log', '--format=%s', branch))).toEqual([
      'two\nfirst\n',
      'first\n',
    ]);
    for (const id of [dropped, taken, idle]) expect(await leftOf(id)).toEqual(NOTHING);
  });

  test('is found by a context and over IPv6, and each wrong setting gets its own message', async () => {
    const user = newStarter();
    const id = createHash('sha256').update('far').digest('hex');
    const meta = JSON.stringify({ Endpoints: { docker: { Host: 'ssh://engine' } } });
    user.atHome(`.docker/contexts/meta/${id}/meta.json`, meta);
    const said = async (env) => {
      const { status, stderr } = await user.cli(['image', 'list'], { env });
      return status === 0 || stderr;
    };
    const [DOCKER_HOST, DOCKER_CERT_PATH] = [TESTBED_TLS_HOST, TESTBED_TLS_PATH];
    const overIpv6 = `tcp://[${TESTBED_OUTSIDE6}]:2376`;
    expect([
      await said({ DOCKER_HOST: '', DOCKER_CONTEXT: 'far' }),
      await said({ DOCKER_HOST: overIpv6, DOCKER_TLS: '1', DOCKER_CERT_PATH }),
      await said({ DOCKER_HOST }),
      await said({ DOCKER_HOST, DOCKER_TLS_VERIFY: '1' }),
      await said({ DOCKER_HOST: 'ssh://no-such-user@engine' }),
      await said({ DOCKER_HOST: 'ssh://engine/run/none.sock' }),
      await said({ PATH: '/nonexistent' }),
    ]).toEqual([
      true,
      true,
      expect.stringMatching(/takes only TLS\n {2}Set DOCKER_TLS_VERIFY=1/),
      expect.stringMatching(/TLS with the engine .* failed: .*certificate/),
      expect.stringMatching(/Permission denied.*\n.*: ssh no-such-user@engine docker version/),
      expect.stringMatching(/No Docker engine answers.*none\.sock.*no such file/),
      expect.stringContaining("Install OpenSSH's client"),
    ]);
  });
});
