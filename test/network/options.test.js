import { createRequire } from 'node:module';
import net from 'node:net';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { readForward } from '../../src/project/ports.ts';
import { underFlags } from '../../src/run/plan/project-file.ts';
import { chooseContainer } from '../../src/sandbox/link/neighbours.ts';
import { starting } from '../start/support.js';
import { newApiUser } from '../support/api.js';
import { root } from '../support/cli.js';
import { newSandboxUser, withEngine } from '../support/sandbox.js';
import { freePort, startServer, talk } from './support.js';

test.each([
  [5432, 5432, 'localhost', 5432],
  ['5433:5432', 5433, 'localhost', 5432],
  ['DB:5432', 5432, 'db', 5432],
  ['1:host.docker.internal:2', 1, 'localhost', 2],
  ['80:203.0.113.7:8080', 80, '203.0.113.7', 8080],
  ['5432:[::1]:5433', 5432, '::1', 5433],
])('--forward %s takes port %d to %s:%d', (text, own, host, port) => {
  expect(readForward(text)).toEqual({ port: own, target: { host, port } });
});

test.each(['', '0', '65536', 'db', '1:2:3', '*.example.com:1', 'postgres://db:5432', '1:db:2:3'])(
  '--forward %j is refused',
  (text) => expect(readForward(text)).toBeUndefined(),
);

test.each([
  ['--forward db', '--forward takes [PORT:][HOST:]PORT'],
  ['--forward 1:a:1 --forward 1:b:1', "take the sandbox's port 1"],
  ['--forward 14322', "the gate's own"],
  ['-p 0.0.0.0:80:80', 'on your loopback alone'],
  ['-p fix-the-tests', "An agent's own -p goes after the agent's name"],
  ['-p 3000:1 -p 3000:2', 'take your port 3000'],
  ['-p 3000:14322', "lend the run's credentials"],
  ['-p 3000:5432 --forward 5432', "lend the run's credentials"],
])('start %s starts nothing, and says why', async (flags, why) => {
  const user = newApiUser({ DOCKER_HOST: 'unix:///nowhere' });
  expect(await user.cli(['start', '--no-registries', ...flags.split(' '), 'true'])).toMatchObject({
    status: 125,
    stderr: expect.stringContaining(why),
  });
});

test("--allow of a port on localhost says that it is the sandbox's own, unless it is forwarded", async () => {
  const user = newApiUser({ DOCKER_HOST: 'unix:///nowhere' });
  const said = async (...flags) =>
    (await user.cli(['run', '--allow=localhost:5432', ...flags, '--', 'true'])).stderr;
  expect(await said('--isolation=container')).toContain('start it with --forward 5432');
  expect(await said('--isolation=container', '--forward=5432')).not.toContain('--forward');
  expect(await said()).toBe('');
});

test('a taken port is an error that names another, and on the host there is nothing to publish', async () => {
  const [user, { port }] = [newApiUser({ DOCKER_HOST: 'unix:///nowhere' }), await startServer()];
  expect((await user.cli(['start', '-p', `${port}`, 'true'])).stderr).toMatch(
    new RegExp(`Port ${port} of your machine is taken\n.* --publish ${port + 1}:${port}\n`),
  );
  expect((await user.sh('true', ['-p', '1'])).stderr).toContain('requires --isolation=container');
  const run = user.start(['run', '--', 'sh', '-c', 'echo ready; cat'], { input: null });
  await expect.poll(() => run.output().stdout, { timeout: 30_000 }).toBe('ready\n');
  expect((await user.cli(['publish', '3000'])).stderr).toContain('That run is on the host');
  expect((await user.cli(['publish', '3000'], { env: { AGENT_VAULT_RUN: 'x' } })).status).toBe(1);
});

test("the project file's ports are shown as what they grant, and a flag replaces one", async () => {
  const text = 'forward: [5432, "6379:cache:6379"]\npublish:\n  - 8080:3000\n';
  const user = starting(newApiUser(), { 'agent-vault.yaml': text });
  expect((await user.cli(['trust'])).stdout.match(/(let|open) .*/g)).toEqual([
    'let the agent reach port 5432 of your machine, as its localhost:5432',
    'let the agent reach cache:6379, as its localhost:6379',
    "open the agent's port 3000 on your machine, at http://localhost:8080",
  ]);
  user.write('agent-vault.yaml', '\npublish: [web]');
  expect((await user.cli(['trust'])).stderr).toMatch(/line 2[^]*must be \[HOSTPORT:\]PORT/i);

  const file = { folder: '/', settings: { forward: [5432, 6379], publish: [3000] } };
  const flags = { command: [], sandbox: { forward: ['db:5432'], publish: ['3001:3000'] } };
  expect(underFlags(file, flags).sandbox).toMatchObject({
    forward: [6379, 'db:5432'],
    publish: ['3001:3000'],
  });
});

test("a name is this project's compose service first, and never a container of a run's", () => {
  const container = (name, Labels = {}) => ({ Names: [`/${name}`], State: 'running', Labels });
  const service = (project, folder) =>
    container(`${project}-db-1`, {
      'com.docker.compose.service': 'db',
      'com.docker.compose.project': project,
      'com.docker.compose.project.working_dir': folder,
    });
  const [own, other, plain] = [service('a', '/a/infra'), service('b', '/ab'), container('db')];
  const choose = (...all) => chooseContainer(all, 'db', '/a');
  expect([choose(other, plain, own), choose(other, plain)]).toEqual([own, plain]);
  expect(choose(container('db', { 'agent-vault.run': '1' }))).toBeUndefined();
  expect(() => choose(other)).toThrow('b-db-1');
  expect(() => choose(own, service('c', '/a'))).toThrow('a-db-1 or c-db-1');
});

withEngine('startRun', () => {
  test('forwards and publishes, and leaves no port open', async () => {
    const { startRun } = createRequire(root)('./dist/src/run/start.cjs');
    const [{ port }, published] = [await startServer('hello'), await freePort()];
    const { env, project: cwd } = newSandboxUser();
    const [stdin, stdout, stderr] = Array.from({ length: 3 }, () => new PassThrough());
    const relay = `net.createServer({ allowHalfOpen: true }, (s) =>
      s.pipe(net.connect(${port})).pipe(s).on('close', process.exit)).listen(3000, () => console.log())`;
    const { exitCode } = startRun({
      command: ['node', '-e', relay],
      sandbox: { forward: [port], publish: [`${published}:3000`] },
      stdio: { stdin, stdout, stderr },
      env,
      cwd,
    });
    await Promise.race([new Promise((resolve) => stdout.once('data', resolve)), exitCode]);
    expect(await talk(net.connect(published, '127.0.0.1'), 'hi', true)).toBe('hello hi');
    await exitCode;
    expect((await startServer('', { port: published })).port).toBe(published);
  });
});
