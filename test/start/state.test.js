import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { deriveImage, docker, leftOf, NOTHING, withEngine } from '../support/sandbox.js';
import { newStarter } from './support.js';

const statesOf = async (user) =>
  JSON.parse((await user.cli(['state', 'list', '--json'])).stdout).states;
const volumesOf = async ({ project }) =>
  (await docker.listVolumes({ filters: { label: [`agent-vault.project=${project}`] } })).Volumes ??
  [];

withEngine('start', () => {
  test('has the whole repository at its own path, starts in the same subfolder, and opens with four lines', async () => {
    const user = newStarter(
      { 'packages/web/index.js': '', '.env': `KEY=${TOKEN}\n` },
      { ANTHROPIC_API_KEY: TOKEN },
    );
    const script = `pwd; git rev-parse --show-toplevel; echo $ANTHROPIC_API_KEY; echo made >${user.at('made')}; git worktree add -q --detach ../../../beside && echo beside`;
    const { status, stdout, stderr } = await user.inside(
      `echo ready >&2; ${script}`,
      ['--allow', 'docs.example.com'],
      { cwd: user.at('packages/web') },
    );
    expect([status, stdout], stderr).toEqual([
      0,
      `${user.at('packages/web')}\n${user.project}\n__agent-vault.anthropic-api-key__\nbeside\n`,
    ]);
    expect(user.read('made')).toBe('made\n');
    expect(stderr.split('ready\n')[0].trimEnd().split('\n')).toEqual([
      expect.stringContaining(`sh works on a copy of ${user.project}`),
      expect.stringContaining('the command may use ANTHROPIC_API_KEY from your environment'),
      expect.stringMatching(
        /api\.anthropic\.com with keys; docs\.example\.com; package registries/,
      ),
      'agent-vault: masked .env',
    ]);
  });

  test('the overview names no key that a shell lacks, a service with many hosts once, and what is not copied', async () => {
    const user = newStarter();
    await user.cli(['service', 'add', 'github']);
    await user.set('github-token', TOKEN);
    user.write('node_modules/a/index.js', '');
    user.own();
    expect((await user.inside('true')).stderr.split('\n').slice(1, 4)).toEqual([
      'agent-vault: the command gets no model key',
      expect.stringMatching(/^agent-vault: it can reach github \(\d+ hosts\) with keys; /),
      'agent-vault: no file needed a mask; your node_modules stayed out, so it must install its own',
    ]);
  });

  test("npm i -g works in an image of the user's, and lasts", async () => {
    const user = newStarter({
      'tool.js': '#!/usr/bin/env node\nconsole.log(42)',
      'package.json': '{"name":"tool","version":"1.0.0","bin":"tool.js"}',
    });
    const path = '/usr/local/bin:/usr/bin:/bin';
    const image = ['--image', await deriveImage((base) => `FROM ${base}\nENV PATH=${path}`)];
    const { status, stderr } = await user.inside('npm i -g --offline --install-links .', image);
    expect(status, stderr).toBe(0);
    expect((await user.inside('tool', image)).stdout).toBe('42\n');
    const plain = await user.cli([
      'run',
      '--isolation=container',
      ...image,
      '--',
      'npm',
      'root',
      '-g',
    ]);
    expect(plain.stdout).toBe('/usr/local/lib/node_modules\n');
  });

  test("all after the command is the command's, with or without --", async () => {
    const user = newStarter();
    for (const before of [[], ['--']]) {
      const args = [
        'start',
        '--env',
        'A=1',
        '--no-registries',
        ...before,
        'printf',
        '%s,',
        '--help',
        '--image',
        '--',
        '-h',
      ];
      expect((await user.cli(args)).stdout).toBe('--help,--image,--,-h,');
    }
    expect((await user.cli(['start', 'ls', '--allow=example.com'])).stderr).toContain(
      '--allow went to the command',
    );
  });

  test("the home folder and the copy's dependencies last, for this project alone", async () => {
    const user = newStarter({ 'node_modules/mac.node': '' });
    const look = 'cat ~/.cache/note; ls node_modules; git config --global tool.own; true';
    await user.inside(
      'mkdir -p ~/.cache node_modules; echo kept >~/.cache/note; touch node_modules/linux.node; git config --global tool.own yes',
    );
    expect((await user.inside(look)).stdout).toBe('kept\nlinux.node\nyes\n');
    expect(fs.readdirSync(user.at('node_modules'))).toEqual(['mac.node']);

    const other = join(user.home, 'other');
    fs.mkdirSync(other);
    user.own(other);
    expect((await user.inside(look, [], { cwd: other })).stdout).toBe('');
    const once = await user.inside(`echo $AGENT_VAULT_RUN >&2; ${look}`, ['--state=run']);
    expect(once.stdout).toBe('');
    expect(await leftOf(/^\w{12}$/m.exec(once.stderr)[0])).toEqual(NOTHING);
  });

  test('what the user did between two runs is in the copy, and a secret that was vaulted meanwhile is not', async () => {
    const user = newStarter({ gone: '', edited: 'old\n', 'notes.txt': '' });
    user.write('plain.txt', `${TOKEN}\n`);
    expect((await user.inside('cat plain.txt')).stdout).toBe(`${TOKEN}\n`);
    fs.rmSync(user.at('gone'));
    user.write('edited', 'new\n');
    user.git('checkout', '-qb', 'topic');
    user.git('commit', '-qam', 'second');
    await user.set('token', TOKEN);
    const { stdout, stderr } = await user.inside(
      'ls; cat edited plain.txt; git status -sb; git log -1 --format=%s',
    );
    expect(stdout, stderr).toBe(
      'edited\nnotes.txt\nplain.txt\nnew\n__agent-vault.token__\n## topic\n?? plain.txt\nsecond\n',
    );
    expect(await volumesOf(user)).toHaveLength(2);
  });

  test('a commit in a copy that was at rest arrives while the agent still runs', async () => {
    const user = newStarter();
    // A repository that has only just changed is looked at in any case.
    await user.inside('sleep 3');
    const run = await user.living('git commit -q --allow-empty -m agents; cat');
    await expect.poll(() => user.git('log', '-1', '--format=%s')).toBe('agents\n');
    await run.end();
  });

  test("several runs at once share the home folder, and get each other's work", async () => {
    const user = newStarter();
    const wait = (name) => `until [ -e ${name} ]; do sleep 0.1; done`;
    const runs = await Promise.all([
      user.inside(`touch a ~/a; ${wait('b')}; ${wait('~/b')}`),
      user.inside(`touch b ~/b; ${wait('a')}; ${wait('~/a')}`),
    ]);
    expect(runs).toMatchObject([{ status: 0 }, { status: 0 }]);
    expect((await user.inside('ls')).stdout).toBe('a\nb\n');
  });

  test('after kill -9 the work is recovered, and the dependencies are still there', async () => {
    const user = newStarter();
    const run = await user.living(
      'mkdir node_modules; touch node_modules/dep; read _; echo late >late; echo done; cat',
    );
    run.child.stdin.write('\n');
    await expect.poll(() => run.output().stdout).toContain('done');
    run.child.kill('SIGKILL');
    await run.done;
    const { stdout, stderr } = await user.inside('ls node_modules; cat late');
    expect(stdout, stderr).toBe('dep\nlate\n');
    expect(stderr).toContain(`recovered run ${run.id}`);
    expect(user.read('late')).toBe('late\n');
  });

  test('a copy whose volume was pruned is made anew, and removes nothing', async () => {
    const user = newStarter({ a: 'a\n' });
    await user.inside('true');
    for (const { Name } of await volumesOf(user)) await docker.getVolume(Name).remove();
    expect((await user.inside('cat a')).stdout).toBe('a\n');
    expect(user.git('status', '--short')).toBe('');
  });

  test('with a mounted project, the home folder lasts too', async () => {
    const user = newStarter();
    await user.inside('echo kept >~/note', ['--workspace=mount']);
    const { stdout, stderr } = await user.inside('pwd; cat ~/note; git config user.name', [
      '--workspace=mount',
    ]);
    expect(stdout, stderr).toBe(`${user.project}\nkept\nn\n`);
  });

  test('state list shows the space, and state remove frees it, but not under a live run', async () => {
    const user = newStarter();
    await user.inside(
      'mkdir node_modules; head -c 2000000 /dev/zero >node_modules/big; head -c 1000000 /dev/zero >~/big',
    );
    const [state] = await statesOf(user);
    expect([
      state.project,
      Math.floor(state.homeBytes / 1e6),
      Math.floor(state.copyBytes / 1e6),
    ]).toEqual([user.project, 1, 2]);
    expect((await user.cli(['state', 'remove'])).stderr).toContain('add --yes');

    const run = await user.living();
    expect((await user.cli(['state', 'remove', '--yes'])).stderr).toContain('still uses the state');
    await run.end();
    expect(
      await user.cli(['state', 'remove', '--yes', user.project], { cwd: user.home }),
    ).toMatchObject({ status: 0 });
    expect([await statesOf(user), await volumesOf(user)]).toEqual([[], []]);
  });

  test.each([
    [
      ['--state=project', '--home-volume-shared'],
      '--home-volume-shared and --state=project are mutually exclusive',
    ],
    [['--private-deps', '--workspace=mount'], '--private-deps requires --workspace=copy'],
    [['--agent', 'nobody'], 'Expected --agent to be one of: claude'],
    [['--continue'], 'agent-vault start claude --continue'],
  ])('start %j is refused', async (flags, message) => {
    expect(await newStarter().cli(['start', ...flags])).toMatchObject({
      status: 125,
      stderr: expect.stringContaining(message),
    });
  });
});
