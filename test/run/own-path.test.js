// direnv and npx put folders of the project on PATH, and an agent can write there.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { withOwnPath } from '../../src/vault/outside.ts';
import { newRepository } from '../copy/support.js';
import { newStarter, starting } from '../start/support.js';
import { newUser, root } from '../support/cli.js';
import { withEngine } from '../support/sandbox.js';

const { startRun } = createRequire(root)('./dist/src/run/start.cjs');

/** Puts programs that only note their names first on PATH. Gives the names of those that have run. */
function withStandIns(user, folders) {
  const note = join(user.home, 'ran');
  for (const folder of folders)
    for (const name of ['git', 'ssh', 'npm']) {
      user.write(`${folder}/${name}`, `#!/bin/sh\necho ${name} >>${note}\n`);
      chmodSync(user.at(`${folder}/${name}`), 0o755);
    }
  const entries = folders.map((folder) => (folder.startsWith('./') ? folder : user.at(folder)));
  user.env.PATH = [...entries, user.env.PATH].join(':');
  const ran = () => (existsSync(note) ? readFileSync(note, 'utf8') : '');
  spawnSync('git', { cwd: user.project, env: user.env });
  expect(ran()).toBe('git\n');
  rmSync(note);
  return ran;
}

test('PATH keeps only the folders that an agent cannot write in', () => {
  const { home, project } = newUser();
  symlinkSync(project, `${home}/link`);
  symlinkSync('/usr/bin', `${project}/out`);
  const own = `${project}-2/bin:/usr/bin`;
  const theirs = `${project}/bin:${home}/link/not/yet:${home}/link/out:bin:.:`;
  const env = { HOME: home, PATH: `${theirs}:${own}` };
  expect(withOwnPath(env, [project])).toEqual({ HOME: home, PATH: own });
  expect(withOwnPath(env, [home]).PATH).toContain(`${project}/bin`);
});

test('scan and allow take neither git nor npm from the project', async () => {
  const user = starting(newUser(), { 'sub/a': '' });
  const ran = withStandIns(user, ['bin']);
  const scanned = await user.cli(['scan', '--check']);
  const allowed = await user.cli(['allow', '--registries'], { cwd: user.at('sub') });
  expect([scanned.status, allowed.status, ran()]).toEqual([0, 0, '']);
});

test("diff and undo take no git from a run's project when it is named from elsewhere", async () => {
  const user = newRepository({ a: 'old\n' });
  const agent = await user.begin();
  agent.sh('echo new >a; git commit -qam second');
  await agent.finish();
  user.at = user.path;
  const ran = withStandIns(user, ['bin']);
  const elsewhere = { cwd: user.home };
  const shown = await user.cli(['diff', agent.runId], elsewhere);
  await user.cli(['undo', agent.runId, '--yes'], elsewhere);
  expect([ran(), shown.stdout, user.read('a')]).toEqual([
    '',
    expect.stringContaining('second'),
    'old\n',
  ]);
});

test("from a subfolder too, the project's settings name no registry", async () => {
  const user = starting(newUser(), { 'sub/a': '', npmrc: 'registry=https://own.example.com/\n' });
  const env = { npm_config_userconfig: user.at('npmrc') };
  const { stdout, stderr } = await user.cli(['allow', '--registries'], {
    cwd: user.at('sub'),
    env,
  });
  expect(stderr).toContain('npmrc are left out: the agent can edit it');
  expect(stdout).not.toContain('own.example.com');
});

test('a command on the host keeps all of PATH', async () => {
  const user = starting(newUser());
  const ran = withStandIns(user, ['bin']);
  await user.cli(['run', '--', 'git']);
  expect(ran()).toBe('git\n');
});

withEngine('a sandbox', () => {
  test('its start, its commits and their diff run no program of the project or a mount', async () => {
    const user = newStarter();
    const ran = withStandIns(user, ['./scripts', 'bin', '../tools']);
    const script = 'echo new >new; git add new; git commit -qm second';
    const flags = ['--mount', '../tools:/tools'];
    const run = await user.inside(script, flags);
    expect([run.status, ran()]).toEqual([0, '']);
    expect(run.stderr).toContain('made 1 commit');
    rmSync(user.at('../tools'), { recursive: true });
    expect([(await user.cli(['diff'])).stdout, ran()]).toEqual([
      expect.stringContaining('+new'),
      '',
    ]);
  });

  test('startRun and its apply run no program of the project', async () => {
    const user = newStarter();
    const ran = withStandIns(user, ['bin']);
    const run = startRun({
      command: ['sh', '-c', 'echo new >new'],
      isolation: 'container',
      sandbox: { workspace: 'review' },
      env: { ...user.env, AGENT_VAULT_DIR: user.vaultDir },
      cwd: user.project,
      stdio: { stdin: Readable.from([]), stdout: new PassThrough(), stderr: new PassThrough() },
    });
    await run.apply({ branch: 'work' });
    expect([ran(), user.read('.git/refs/heads/work').length]).toEqual(['', 41]);
  });
});
