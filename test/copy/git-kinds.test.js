// Stashes, worktrees, submodules, and clones of each kind.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { has } from '../support/cli.js';
import { commit, expectAlike } from './repositories.js';
import { newProject, newRepository } from './support.js';

describe('what stays behind', { tags: 'heavy' }, () => {
  test('a stash is saved, and its hint brings it back', async () => {
    const user = newRepository();
    user.write('a', 'uncommitted\n');
    const agent = await user.begin();
    await agent.does('git stash -q');
    user.sh(/Get it with: (.*)/.exec((await agent.finish()).notices)[1]);
    expect(user.read('a')).toBe('uncommitted\n');
  });

  test("an inner worktree's branch comes, its changes are saved, and one outside is named", async () => {
    const user = newRepository();
    const agent = await user.begin();
    await agent.does(`git worktree add -q trees/one; git worktree add -q --detach ../outer; (cd ../outer; ${commit('far')})
      cd trees/one; ${commit('b')}; echo draft >draft`);
    const { notices } = await agent.finish();
    expect([user.has('trees/one'), user.sh('git log -1 --format=%s one')]).toEqual([false, 'b\n']);
    expect(user.sh(`tar -xOf ${/is in (\S+\.tar)/.exec(notices)[1]}`)).toBe('draft\n');
    expect(user.sh(`git log -1 --format=%s ${/refs\/agent-vault\S+/.exec(notices)[0]}`)).toBe(
      'far\n',
    );
    expect(notices).toMatch(/worktree \S+outer was outside the project/);
  });

  test("a nested repository's files come, and its commits by the hint", async () => {
    const user = newRepository();
    const agent = await user.begin();
    await agent.does(`git init -q app; cd app; git config core.fsmonitor false; ${commit('b')}`);
    const { notices } = await agent.finish();
    expect([user.read('app/b'), user.has('app/.git')]).toEqual(['b\n', false]);
    user.sh(/with: (git .*)/.exec(notices)[1]);
    expect(user.sh('git -C app log --format=%s agent/main')).toBe('b\n');
  });

  test('a .git file that the agent puts in a folder does not stop or undo its carrying', async () => {
    const user = newProject({ 'src/a': '1', other: '' });
    const agent = await user.begin();
    await agent.does('echo gitdir: /x/worktrees/y >src/.git; echo 2 >src/b');
    await agent.kill();
    agent.sh('echo 3 >src/c');
    await agent.finish();
    expect(fs.readdirSync(user.path('src'))).toEqual(['a', 'b', 'c']);
  });
});

describe('kinds of project', { tags: 'heavy' }, () => {
  const cloned = async (user, flags, then = '') => {
    user.sh(
      `git config uploadpack.allowFilter true; git clone -q ${flags} file://$PWD ../clone; cd ../clone; ${then}`,
    );
    const project = join(user.home, 'clone');
    return [{ sh: (script) => user.sh(`cd ../clone; ${script}`) }, await user.begin({ project })];
  };

  test('a folder with no git gets the repository that the agent makes, at the end and without its config', async () => {
    const user = newProject({ a: '' });
    const agent = await user.begin();
    await agent.does(
      'git init -qb trunk; git config alias.st status; git add -A; git commit -qm first',
    );
    expect(user.has('.git')).toBe(false);
    expect(await agent.finish()).toMatchObject({ commits: 1 });
    expect(expectAlike(user, agent)).toMatch(/^## trunk\n/);
    expect(user.read('.git/config')).not.toContain('alias');
  });

  test.each(['', '--object-format=sha256'])(
    'a repository with no commit yet gets its first %s',
    async (flags) => {
      const user = newProject();
      user.sh(`git init -qb trunk ${flags}`);
      const agent = await user.begin();
      await agent.does(commit('a'));
      expect(expectAlike(user, agent)).toMatch(/^## trunk\n[0-9a-f]/);
    },
  );

  test('a commit in a linked worktree moves its branch, and not the main one', async () => {
    const user = newRepository();
    user.sh('git worktree add -q ../linked');
    const agent = await user.begin({ project: join(user.home, 'linked') });
    await agent.does(commit('b'));
    expectAlike({ sh: (script) => user.sh(`cd ../linked; ${script}`) }, agent);
    expect(user.sh('git status -sb; git log -1 --format=%s linked')).toBe('## main\nb\n');
  });

  test('submodules work, be they checked out on the host or only inside', async () => {
    const user = newRepository();
    user.sh(`git init -q ../lib; (cd ../lib; ${commit('l')}); for name in one two; do git submodule -q add "$(realpath ../lib)" $name; done
      git commit -qm modules; git submodule -q deinit two`);
    const agent = await user.begin();
    expectAlike(user, agent);
    await agent.does(
      `git submodule -q update --init; cat two/l; (cd one; ${commit('m')}); git commit -qam bump`,
    );
    for (const folder of ['.', 'one']) expectAlike(user, agent, folder);
    const { notices, commits } = await agent.finish();
    user.sh(/Get yours with: (.*)/.exec(notices)[1]);
    expect([commits, user.sh('git status -s; cat one/m two/l')]).toEqual([2, 'm\nl\n']);
  });

  test("a shallow clone gets the agent's commit, and stays shallow", async () => {
    const origin = newRepository();
    origin.sh(commit('b'));
    const [user, agent] = await cloned(origin, '--depth 1');
    await agent.does(commit('c'));
    expectAlike(user, agent);
    expect(user.sh('git log --format=%s')).toBe('c\nb\n');
  });

  test.each(['--sparse', '--sparse --filter=blob:none'])(
    'a clone with %s shows the same on both sides',
    async (flags) => {
      const [user, agent] = await cloned(
        newRepository({ top: '1', 'in/a': '2', 'out/b': '3' }),
        flags,
        'git sparse-checkout set in',
      );
      expect([agent.has('out'), agent.sh('git status -s')]).toEqual([false, '']);
      await agent.does('echo 4 >in/a; git add -A; git commit -qm second');
      expect(expectAlike(user, agent)).toMatch(/^## .*ahead 1]\n[0-9a-f]/);
      user.sh('git sparse-checkout set out');
      await agent.sync();
      expect([agent.read('out/b'), agent.has('in'), agent.sh('git status -s')]).toEqual([
        '3',
        false,
        '',
      ]);
    },
  );

  test.skipIf(!has('git-lfs'))(
    'LFS: a commit holds the pointer, and each side gets the file behind it',
    async () => {
      const user = newProject({ 'old.bin': 'old' });
      user.sh(
        'git init -q; git lfs install; git lfs track "*.bin"; git add -A; git commit -qm first',
      );
      const agent = await user.begin();
      await agent.does(
        'rm old.bin; git checkout -q old.bin; echo new >new.bin; git add -A; git commit -qm second',
      );
      expectAlike(user, agent);
      expect(user.sh('git show HEAD:new.bin')).toMatch(/^version .*\noid sha256:/);
      expect(
        user.sh('rm new.bin; git checkout -q new.bin; cat old.bin new.bin; git lfs fsck'),
      ).toBe('oldnew\nGit LFS fsck OK\n');
    },
  );
});
