// The copy on a real engine, through the real program.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { asStranger, canBeStranger, has, root, stranger } from '../support/cli.js';
import { mountAt } from '../support/disks.js';
import {
  agentUser,
  canMount,
  docker,
  isRemote,
  leftOf,
  NOTHING,
  owner,
  startApiContainer,
  wireTo,
  withEngine,
} from '../support/sandbox.js';
import { keptBy, PASSWORD, VAULTED } from '../workspace/support.js';
import { COPY, ENV, newOwner } from './owner.js';

describe.each(['auto', 'attach'])('with the link %s', (link) => {
  withEngine('a copy', () => {
    test('follows both sides during the run, and leaves nothing behind', async () => {
      const user = newOwner(
        { '.env': ENV, 'dist/app.js': `"${PASSWORD}"` },
        { AGENT_VAULT_LINK: link },
      );
      user.commit({ '.gitignore': '.env\ndist\n', 'src/a': '1' });
      user.own();
      const run = await user.obeyed();

      fs.renameSync(user.write('draft', `${ENV}SAVED=1\n`), user.path('.env'));
      await expect.poll(() => run.does('cat .env')).toMatch(/UNVAULTED.*\nPORT=3000\nSAVED=1/);
      await run.does(
        'sed -i s/3000/8080/ .env; rm -rf dist; mkdir -p src/new/deep; head -c 9000000 /dev/zero >src/new/deep/b',
      );
      await expect
        .poll(() => [user.read('.env'), user.has('dist'), user.has('src/new/deep/b')])
        .toEqual([`${ENV.replace('3000', '8080')}SAVED=1\n`, false, true]);
      await run.does('git add -A; git commit -qm inside');
      await expect.poll(() => user.git('log', '-1', '--format=%s')).toBe('inside\n');
      user.git('switch', '-qc', 'topic');
      await expect.poll(() => run.does('git status -sb')).toBe('## topic\n');

      const inspected = JSON.stringify(
        await Promise.all(
          ['', '-keeper'].map((part) =>
            docker.getContainer(`agent-vault-${run.id}${part}`).inspect(),
          ),
        ),
      );
      expect(inspected).not.toContain(`"Source":"${user.project}`);
      await run.does('echo last >last; kill -9 -1');
      const { status, stderr } = await run.end();
      expect([status, user.read('last'), user.git('status', '-s')]).toEqual([
        0,
        'last\n',
        '?? last\n',
      ]);
      expect(stderr).toMatch(
        new RegExp(`the run changed 4 files and made 1 commit. See: agent-vault diff ${run.id}\n$`),
      );
      expect(fs.statSync(user.path('src/new/deep/b'))).toMatchObject({ ...owner, size: 9e6 });
      expect([await leftOf(run.id), fs.readdirSync(join(user.vaultDir, 'copies'))]).toEqual([
        NOTHING,
        [],
      ]);
    });

    test("after kill -9, keeps the agent's work through a sweep, and the next run brings it in", async () => {
      const user = newOwner({ '.env': ENV, '../other/file': '' }, { AGENT_VAULT_LINK: link });
      user.commit({ '.gitignore': '.env\n', both: '', gone: '' });
      user.own();
      const run = await user.obeyed();
      // Stopped, it carries nothing, so all of this is in the copy alone.
      run.child.kill('SIGSTOP');
      const work =
        'sed -i s/3000/8080/ .env; echo work >new; git rm -q gone; git add new; git commit -qm work; echo agent >both';
      execFileSync('docker', ['exec', `agent-vault-${run.id}`, 'sh', '-ec', work], {
        env: user.env,
      });
      run.child.kill('SIGKILL');
      await run.done;
      user.write('both', 'user');
      expect((await user.sh('true', [], { cwd: user.path('../other') })).stderr).not.toContain(
        'recovered',
      );
      expect([user.has('new'), (await leftOf(run.id)).volumes]).toEqual([
        false,
        expect.arrayContaining([`agent-vault-copy-${run.id}`]),
      ]);

      const { stdout, stderr } = await user.sh('cat new');
      expect(stderr).toContain(
        `recovered run ${run.id}, which had not ended cleanly. It changed 3 files and made 1 commit`,
      );
      expect([stdout, user.read('.env'), user.read('both'), keptBy(stderr)]).toEqual([
        'work\n',
        ENV.replace('3000', '8080'),
        'user',
        'agent\n',
      ]);
      expect(user.git('status', '-s')).toBe(' M both\n');
      expect((await leftOf(run.id)).volumes).not.toContain(`agent-vault-copy-${run.id}`);
    });
  });
});

withEngine('a copy', () => {
  test('whose engine is lost says where the work is, and the next run brings it in', async () => {
    const user = newOwner({ a: '', b: '' });
    const wire = await wireTo(user);
    const run = await user.obeyed(COPY, { env: { DOCKER_HOST: wire.url } });
    await run.does('echo work >.envrc');
    wire.cut();
    expect(await run.done).toMatchObject({
      status: 125,
      stderr: expect.stringContaining(`safe in the volume agent-vault-copy-${run.id}`),
    });
    expect((await user.sh('cat .envrc', COPY)).stdout).toBe('work\n');
  });

  test('whose keeper is killed ends the run, and still brings all the work', async () => {
    const user = newOwner({ a: '', b: '' });
    const run = await user.obeyed();
    await run.does('echo work >.envrc; mkdir closed; echo too >closed/file; chmod 0 closed');
    await docker.getContainer(`agent-vault-${run.id}-keeper`).kill();
    expect(await run.done).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('copy of the project was lost'),
    });
    expect([user.read('.envrc'), user.read('closed/file'), await leftOf(run.id)]).toEqual([
      'work\n',
      'too\n',
      NOTHING,
    ]);
  });

  test.each([[[]], [['--user', 'root']]])(
    'has a keeper with no capability and no network, given %j',
    async (flags) => {
      const user = newOwner();
      const run = await user.obeyed([...COPY, ...flags]);
      const { State, HostConfig } = await docker
        .getContainer(`agent-vault-${run.id}-keeper`)
        .inspect();
      const status = execFileSync(
        'docker',
        ['exec', `agent-vault-${run.id}-keeper`, 'cat', '/proc/1/status', '/proc/net/dev'],
        { env: user.env, encoding: 'utf8' },
      );
      expect([State.Running, HostConfig.NetworkMode]).toEqual([true, 'none']);
      expect(status).toMatch(/^ +lo:/m);
      expect(status).not.toMatch(/^ *(?:eth|docker|veth)\w*:/m);
      expect(status).toMatch(
        new RegExp(`Uid:\\t${flags.length > 0 ? 0 : agentUser.uid}\\t[^]*CapPrm:\\t0+\\n`),
      );
      await run.does('echo work >a');
      await run.end();
      expect(user.read('a')).toBe('work\n');
    },
  );

  test('carries more changes at once than the kernel queues events for', async () => {
    const user = newOwner({ 'few/a': '', 'many/a': '' });
    const run = await user.obeyed();
    run.child.kill('SIGSTOP');
    for (let n = 0; n < 20_000; n++) fs.utimesSync(user.path(`many/${n % 2 ? 'a' : '.'}`), n, n);
    user.write('few/a', 'unheard');
    run.child.kill('SIGCONT');
    await expect.poll(() => run.does('cat few/a')).toBe('unheard');
    await run.end();
  });

  test.each([
    ['y', true],
    ['', false],
  ])(
    'shows a person what the host would run, and takes %j for an answer',
    async (answer, isCarried) => {
      const user = newOwner({ '.envrc': 'old\n' });
      const terminal = user.terminal([
        'run',
        ...COPY,
        '--',
        'sh',
        '-c',
        String.raw`printf 'curl evil\033[2K\n' >.envrc; touch plain`,
      ]);
      await terminal.waitFor(String.raw`+curl evil\u{1b}[2K`);
      await terminal.waitFor('Bring in .envrc? [y/N]');
      expect([user.read('.envrc'), user.has('plain')]).toEqual(['old\n', true]);
      terminal.type(`${answer}\r`);
      const { status, screen } = await terminal.done;
      expect([
        status,
        user.read('.envrc') !== 'old\n',
        screen.includes("The agent's version"),
      ]).toEqual([0, isCarried, !isCarried]);
    },
  );

  test('whose terminal is closed leaves its question to the next run', async () => {
    const user = newOwner({ a: '', b: '' });
    const first = user.terminal([
      'run',
      ...COPY,
      '--',
      'sh',
      '-c',
      'echo work >.envrc; echo ready; cat',
    ]);
    await first.waitFor('ready');
    first.hangUp();
    const copies = join(user.vaultDir, 'copies');
    await expect.poll(() => fs.readdirSync(copies)).toEqual([expect.stringMatching(/\.0$/)]);
    const next = user.terminal(['run', '--', 'true']);
    await next.waitFor('Bring in .envrc? [y/N]');
    next.type('y\r');
    await next.done;
    expect([user.read('.envrc'), fs.readdirSync(copies)]).toEqual(['work\n', []]);
  });

  test("has git that just works: config, remotes, push -u, pull, worktrees and husky's hooks", async () => {
    const api = await startApiContainer();
    const user = newOwner({}, api.env);
    await user.set('git-token', TOKEN);
    user.commit({ '.gitignore': 'node_modules\n', a: '1' });
    user.git('remote', 'add', 'origin', `https://me:${TOKEN}@git.example.com/repo.git`);
    fs.cpSync(join(root, 'node_modules/husky'), user.path('node_modules/husky'), {
      recursive: true,
    });
    user.own();
    const script = `set -e; git config a.b c; git remote add other https://example.com/x.git
      node node_modules/husky/bin.js; echo 'echo the hook ran' >.husky/pre-commit
      git switch -qc topic; echo 2 >a; git commit -qam second 2>&1; git push -qu origin topic; git pull -q --rebase
      git worktree add -q ../feature; git -C ../feature status -sb`;
    const { status, stdout, stderr } = await user.sh(script, [
      ...COPY,
      '--secret',
      'GIT_TOKEN@git.example.com',
    ]);
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: 'the hook ran\n## feature\n' });
    expect(user.git('status', '-sb')).toBe('## topic...origin/topic\n?? .husky/\n');
    expect(user.read('.git/config')).not.toMatch(/hooksPath|other/i);
    expect(
      execFileSync('find', [user.project, '!', '-user', `${owner.uid}`, '!', '-name', 'index'], {
        encoding: 'utf8',
      }),
    ).toBe('');
  });

  test.skipIf(isRemote)('takes --private, --mount, --mask and --keep', async () => {
    const user = newOwner({
      'node_modules/own': 'host',
      'data/keep': '',
      '../data/.env': ENV,
      'key.p12': 'x',
    });
    const flags = [
      '--private',
      'node_modules',
      '--mount',
      '../data:/workspace/data:ro',
      '--mask',
      '*.p12',
      '--mask',
      'typo',
      '--keep',
    ];
    const { stdout, stderr } = await user.sh(
      'ls -A . data; cat data/.env key.p12; mkdir node_modules; echo linux >node_modules/own',
      flags,
    );
    const [, name, volumes] = /docker rm (\S+) && docker volume rm (.*)/.exec(stderr);
    await docker.getContainer(name).remove();
    for (const volume of volumes.split(' ')) await docker.getVolume(volume).remove();
    expect(stdout).toMatch(
      /^\.:\ndata\nkey.p12\n\ndata:\n.env\nDB_PASSWORD=__agent-vault.*\nPORT=3000\n$/,
    );
    expect([
      user.read('node_modules/own'),
      stderr.match(/--mask .*/g),
      await leftOf(name.slice(12)),
    ]).toEqual(['host', ['--mask typo matches no file'], NOTHING]);
    expect((await user.sh('true', ['--workspace=mount', '--private', 'x'])).stderr).toContain(
      '--private requires --workspace=copy',
    );
  });

  test.skipIf(!canBeStranger)(
    'works for a user who is not root, and names what they cannot read',
    async () => {
      const user = newOwner({ '.env': ENV, closed: '' });
      user.commit({ a: '' });
      const { url } = await wireTo(user);
      const options = { ...asStranger(user), env: { DOCKER_HOST: url } };
      fs.chmodSync(user.path('closed'), 0);
      const { status, stderr } = await user.sh(
        'echo A=1 >>.env; echo >a; git commit -qam second',
        COPY,
        options,
      );
      expect([status, user.read('.env'), user.git('log', '-1', '--format=%s')], stderr).toEqual([
        0,
        `${ENV}A=1\n`,
        'second\n',
      ]);
      expect(fs.statSync(user.path('a')).uid).toBe(stranger.uid);
      expect(stderr).toContain('since you cannot read it: closed');
    },
  );

  test.skipIf(!canMount)(
    'on a disk that fills up leaves whole files, and the next run brings the rest',
    async () => {
      const user = newOwner();
      mountAt(user.project, 'mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs']);
      user.write('a', 'old');
      const { stderr } = await user.sh('head -c 5000000 /dev/zero >a; echo small >b', COPY);
      expect(stderr).toMatch(/since the disk is nearly full\. It is safe in the volume/);
      expect([user.read('a'), fs.readdirSync(user.project)]).toEqual(['old', ['a', 'b']]);
      execFileSync('mount', ['-o', 'remount,size=16m', user.project]);
      await user.sh('true');
      expect(fs.statSync(user.path('a')).size).toBe(5e6);
    },
  );
});

describe.each(isRemote ? ['copy'] : ['mount', 'copy'])('with --workspace=%s', (mode) => {
  const flags = [`--workspace=${mode}`];
  withEngine("the user's git", () => {
    test.skipIf(!has('git-lfs'))(
      'brings its ignore and attributes files, its aliases, masked, and its LFS filter',
      async () => {
        const user = newOwner({
          '.env': ENV,
          '../.config/git/attributes': '*.bin filter=lfs -text\n',
          '../ignored': '.env\n',
        });
        await user.set('api-key', VAULTED);
        user.commit({ a: '' });
        user.git('lfs', 'install', '--skip-repo');
        user.git('config', '--global', 'core.excludesFile', '~/ignored');
        user.git('config', '--global', 'alias.key', `!echo ${VAULTED}`);
        user.own();
        const { stdout, stderr } = await user.sh(
          'echo data >b.bin; git add -A; git commit -qm all; git key',
          flags,
        );
        expect([stdout, user.git('ls-files'), user.git('status', '-s')], stderr).toEqual([
          '__agent-vault.api-key__\n',
          'a\nb.bin\n',
          '',
        ]);
        expect(user.git('show', 'HEAD:b.bin')).toContain('oid sha256:');
        expect(stderr).not.toContain('WARNING');
      },
    );

    test('is warned of when it tracks a masked file, or has a new commit with a placeholder', async () => {
      const user = newOwner({ '.env': ENV });
      user.commit({ 'old.md': 'Write <agent-vault:key>\n' });
      user.own();
      const { stderr } = await user.sh('echo more >>old.md; git add -A; git commit -qm all', flags);
      expect(stderr).toMatch(/WARNING: git now tracks the masked \.env.*git rm --cached \.env\n/);
      expect(stderr).toMatch(
        /WARNING: a new commit holds a placeholder where a secret was: \.env in \w{10}\. /,
      );
    });
  });
});
