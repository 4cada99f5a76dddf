import {
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import net from 'node:net';
import { release } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { isLocal } from '../../src/sandbox/engine/engine.ts';
import { offerSocket } from '../../src/sandbox/link/link-socket.ts';
import { startApi } from '../support/api.js';
import { binPath, scratch, start } from '../support/cli.js';
import { docker, newSandboxUser, wireTo, withMounts } from '../support/sandbox.js';

const SIZE = 4_000_000;
const local = docker && isLocal(await docker.info());

/** Downloads in a sandbox, and says whether that passed through the engine. */
async function download(user, { env, tap, wrapper = [] } = {}) {
  const api = await startApi((_, response) => response.end(Buffer.alloc(SIZE)));
  let toEngine = 0;
  const wire = await wireTo(user, (chunk) => ((toEngine += chunk.length), tap?.(`${chunk}`)));
  const host = `host.docker.internal:${api.plainPort}`;
  const [program, ...args] = [...wrapper, process.execPath, binPath(), 'run', '--allow', host];
  const result = await start(program, [...args, '--', 'sh', '-c', `curl -s ${host} | wc -c`], {
    cwd: user.project,
    env: { ...user.env, DOCKER_HOST: wire.url, AGENT_VAULT_LINK: 'auto', ...env },
  }).done;
  expect(result).toMatchObject({ status: 0, stdout: `${SIZE}\n`, stderr: '' });
  return toEngine > SIZE ? 'attach' : 'socket';
}

const linksIn = (folder) => readdirSync(folder).filter((name) => name.startsWith('link-'));

withMounts('the link', () => {
  test.skipIf(!local)(
    'is a socket on a local engine, which is off the disk before the agent starts',
    async () => {
      const user = newSandboxUser({ AGENT_VAULT_LINK: 'auto' });
      expect(await download(user)).toBe('socket');
      const run = await user.begin('cat; ls /link /proc/*/root/link 2>/dev/null');
      expect(linksIn(user.vaultDir)).toEqual([]);
      run.child.stdin.end();
      expect((await run.done).stdout).toBe(`${run.id}\n`);
    },
  );

  test('is the attach stream if the user says so', async () => {
    expect(await download(newSandboxUser(), { env: { AGENT_VAULT_LINK: 'attach' } })).toBe(
      'attach',
    );
  });

  test("is the attach stream if the vault's path is too long for a socket", async () => {
    const user = newSandboxUser();
    const AGENT_VAULT_DIR = join(user.home, 'é'.repeat(50));
    mkdirSync(AGENT_VAULT_DIR);
    expect(await download(user, { env: { AGENT_VAULT_DIR } })).toBe('attach');
    expect(linksIn(AGENT_VAULT_DIR)).toEqual([]);
  });

  test('is the attach stream if the gate cannot connect', async () => {
    const tap = (text) => {
      const path = /"Source":"([^"]*\/link-\w+\/socket)"/.exec(text)?.[1];
      if (path) (rmSync(path), writeFileSync(path, ''));
    };
    expect(await download(newSandboxUser(), { tap })).toBe('attach');
  });

  test.skipIf(!local || process.getuid() !== 0)(
    'is the attach stream if the engine cannot see the vault',
    async () => {
      const user = newSandboxUser();
      const hide = 'mount -t tmpfs none "$0" && exec "$@"';
      const wrapper = ['unshare', '--mount', 'sh', '-c', hide, user.vaultDir];
      expect(await download(user, { wrapper })).toBe('attach');
    },
  );

  test('of an unknown kind is refused', async () => {
    expect(await newSandboxUser({ AGENT_VAULT_LINK: 'pigeon' }).sh('true')).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('auto or attach'),
    });
  });
});

test("the link's socket is closed to other users, and takes one connection", async () => {
  const { path, connection } = await offerSocket(scratch());
  expect(statSync(dirname(path)).mode & 0o077).toBe(0);
  const [first, second] = [net.connect(path), net.connect(path)];
  const refused = new Promise((resolve) =>
    second
      .on('error', () => {})
      .resume()
      .once('close', resolve),
  );
  (await connection).end('served');
  expect(`${await first.toArray()}`).toBe('served');
  await refused;
  expect(existsSync(dirname(path))).toBe(false);
});

test("a killed run's socket is removed later, and nothing else", async () => {
  const parent = scratch();
  const files = ['link-killed/socket', 'link-living/socket', 'link-theirs/notes'];
  for (const file of files.map((name) => join(parent, name))) {
    mkdirSync(dirname(file));
    writeFileSync(file, '');
    if (!file.includes('living')) utimesSync(dirname(file), 0, 0);
  }
  (await offerSocket(parent)).close();
  expect(readdirSync(parent).sort()).toEqual(['link-living', 'link-theirs']);
});

test.each([
  [true, {}],
  [true, { SecurityOptions: ['name=rootless'] }],
  [false, { KernelVersion: '6.1.0-linuxkit' }],
  [false, { OperatingSystem: 'Docker Desktop' }],
  [false, { SecurityOptions: ['name=userns'] }],
])('an engine is offered a socket: %s, with %j', (offered, info) => {
  expect(isLocal({ KernelVersion: release(), ...info })).toBe(offered);
});
