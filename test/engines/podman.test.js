// What Podman does otherwise than Docker. `test/testbed podman` runs these on Podman itself.
import { mkdirSync, readFileSync, renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { newStarter } from '../start/support.js';
import { newSandboxUser, withMounts } from '../support/sandbox.js';
import { playPodman } from './podman.js';

withMounts('on Podman', () => {
  test.each(['deaf', -1])('a command gives its own status, though the wait is %s', async (wait) => {
    const user = newSandboxUser();
    await playPodman(user, { wait });
    expect(await user.sh('echo done; exit 7')).toMatchObject({
      status: 7,
      stdout: 'done\n',
      stderr: '',
    });
  });

  test('a status that the engine has lost is not made up', async () => {
    const user = newSandboxUser();
    await playPodman(user, { wait: -1, hasEvents: false });
    expect(await user.sh('true')).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/did not tell its exit status\n.*events_logger/),
    });
  });

  test('exec stays with its command, though the engine gives up the wait', async () => {
    const user = newStarter();
    const run = await user.living('cat');
    await playPodman(user, { wait: -1, hasEvents: false });
    const script = 'sleep 1; echo late; exit 3';
    expect(await user.cli(['exec', '--', 'sh', '-c', script])).toMatchObject({
      status: 3,
      stdout: 'late\n',
    });
    await run.end();
  });

  test('a comma or a quote in a path is part of the name, for a mount and a mask', async () => {
    const user = newSandboxUser();
    await playPodman(user);
    await user.set('api-key', TOKEN);
    user.write('../a,b/c,ro=true/.env', `KEY=${TOKEN}\n`);
    user.write('../"d"/note', 'kept\n');
    const cwd = join(user.home, 'a,b');
    user.own(cwd);
    user.own(join(user.home, '"d"'));
    const script = 'cat c,*/.env /d/note; echo lost >/d/note; echo made >made';
    const { stdout } = await user.sh(script, ['--mount', '../"d":/d:ro'], { cwd });
    expect(stdout).toBe('KEY=__agent-vault.api-key__\nkept\n');
    expect(readFileSync(join(cwd, 'made'), 'utf8')).toBe('made\n');
    expect(readFileSync(join(user.home, '"d"/note'), 'utf8')).toBe('kept\n');
  });

  test('start keeps its copy and its home folder, in a folder with a comma', async () => {
    const user = newStarter();
    await playPodman(user);
    const cwd = join(user.home, 'a,b');
    renameSync(user.project, cwd);
    const run = (script) => user.inside(script, [], { cwd });
    expect((await run('echo home >~/note; echo work >made')).status).toBe(0);
    expect(readFileSync(join(cwd, 'made'), 'utf8')).toBe('work\n');
    expect((await run('pwd; cat ~/note made')).stdout).toBe(`${cwd}\nhome\nwork\n`);
  });

  test('a path that it cannot be told is refused', async () => {
    const user = newSandboxUser();
    await playPodman(user);
    user.write('a,b:c/.env', `KEY=${TOKEN}\n`);
    await user.set('api-key', TOKEN);
    expect(await user.sh('echo started')).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringMatching(/Podman cannot mount .*a,b:c.*\n {2}Rename/),
    });
  });

  test.each(['full', 'empty', 'full/file'])(
    'a source that its machine lacks is not shown as an empty folder: %s',
    async (name) => {
      const user = newSandboxUser();
      user.write('../full/file', 'text');
      mkdirSync(join(user.home, 'empty'));
      utimesSync(join(user.home, 'empty'), 1e9, 1e9);
      const source = join(user.home, name);
      await playPodman(user, { unseen: source });
      expect(await user.sh('echo started', ['--mount', `${source}:/extra`])).toMatchObject({
        status: 125,
        stdout: '',
        stderr: expect.stringContaining(`cannot see ${source}\n`),
      });
    },
  );

  test('a source that its machine has is mounted', async () => {
    const user = newSandboxUser();
    user.write('../full/file', 'text');
    mkdirSync(join(user.home, 'empty'));
    await playPodman(user);
    const flags = ['full:/a', 'empty:/b', 'full/file:/c'].flatMap((it) => ['--mount', `../${it}`]);
    expect((await user.sh('cat /a/file /c', flags)).stdout).toBe('texttext');
  });

  test('a volume that has been used gets the files that it lacks, and keeps its own', async () => {
    const user = newSandboxUser();
    await playPodman(user);
    const run = async (script) => (await user.sh(script, ['--home-volume-shared'])).stdout;
    const first = await run('cat ~/.claude.json; rm ~/.claude/.claude.json');
    expect(first).toContain('{');
    expect(await run('cat ~/.claude.json; echo mine >~/.claude.json')).toBe(first);
    expect(await run('cat ~/.claude.json')).toBe('mine\n');
  });

  test('a VPN that holds 198.18.0.0/16 leaves a run another subnet', async () => {
    const user = newSandboxUser();
    const subnets = await playPodman(user, { vpn: '198.18.' });
    expect((await user.sh('hostname -I')).stdout).toMatch(/^198\.51\.100\.\d+ /);
    expect(subnets.at(-1)).toMatch(/^198\.51\.100\.\d+\/29$/);
  });
});
