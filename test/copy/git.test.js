import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { has } from '../support/cli.js';
import { newToken, PASSWORD, VAULTED } from '../workspace/support.js';
import { newProject, newRepository } from './support.js';

const STATE =
  'git status --porcelain --branch; git for-each-ref refs/heads refs/tags; git rev-parse HEAD';
const commit = (name, text = name) =>
  `echo ${text} >${name}; git add ${name}; git commit -qm ${text}`;

/** Both sides show the same, and git finds no fault on either. */
function expectAlike(user, agent, folder = '.') {
  const [users, agents] = [user, agent].map((side) =>
    side.sh(`cd ${folder}; ${STATE}; git fsck --no-dangling 2>&1`),
  );
  expect(users, agent.notices()).toBe(agents);
  expect(users).not.toMatch(/error|missing|broken/);
  return users;
}

function withRemote(user) {
  user.sh(
    'git clone -q --bare . ../remote.git; git remote add origin "$(realpath ../remote.git)"; git fetch -q; git branch -qu origin/main',
  );
  return user;
}

describe.each(['user', 'agent'])('what the %s does in git reaches the other side', (who) => {
  test('commits, branches, tags, a switch, a rename, a reset and a deletion', async () => {
    const user = newRepository();
    const agent = await user.begin();
    for (const script of [
      commit('b'),
      `git switch -qc topic; ${commit('c')}; git tag light; git tag -a note -m note`,
      'git commit -q --amend -m amended; git branch -m topic topic/renamed',
      'git switch -q main',
      'git checkout -q --detach note',
      'git switch -q main; git reset -q --hard HEAD~; git branch -qD topic/renamed; git tag -d light',
    ]) {
      (who === 'user' ? user : agent).sh(script);
      await agent.sync();
      expect(expectAlike(user, agent)).not.toMatch(/^(\?\?|[ AMD]{2}) /m);
    }
    expect(await agent.finish()).toMatchObject({ notices: '', commits: who === 'user' ? 0 : 2 });
  });

  test("a commit leaves the other's staged changes staged", { tags: 'heavy' }, async () => {
    const user = newRepository({ a: 'a\n', b: 'b\n' });
    const agent = await user.begin();
    const [committer, stager] = who === 'user' ? [user, agent] : [agent, user];
    stager.sh('echo staged >b; echo new >n; git add b n; echo more >>b');
    await agent.sync();
    committer.sh(commit('a', 'changed'));
    await agent.sync();
    expect(stager.sh('git status --porcelain; git show :b; git log -1 --format=%s')).toBe(
      'MM b\nA  n\nstaged\nchanged\n',
    );
  });
});

test("push -u sets the user's upstream, and no other config and no hook comes back", async () => {
  const user = withRemote(newRepository());
  const agent = await user.begin();
  const before = user.sh('git config --local -l');
  await agent.does(`git switch -qc topic; ${commit('b')}; git push -qu origin topic; git pull -q --rebase
    git remote add fork ../remote.git; git fetch -q fork; git branch -q forked fork/main
    git config alias.st '!evil'; git config branch.main.remote https://example.com/x; git replace HEAD HEAD~
    printf '#!/bin/sh' >.git/hooks/post-checkout`);
  const { notices, commits } = await agent.finish();
  expect(user.sh('git status -sb')).toBe('## topic...origin/topic\n');
  expect(user.sh('git config --local -l')).toContain(
    'branch.topic.remote=origin\nbranch.topic.merge=refs/heads/topic\n',
  );
  expect(user.sh('git config --local -l')).not.toMatch(/evil|fork|example/);
  expect(user.sh('git config --local -l')).toContain(before.split('branch.')[0]);
  expect([
    user.sh('git for-each-ref refs/replace refs/remotes/fork'),
    user.has('.git/hooks/post-checkout'),
    commits,
  ]).toEqual(['', false, 1]);
  expect(notices).toContain(
    'the upstream of forked is left as it is, since its remote is not one of yours',
  );
});

test("a token in one of the user's hooks is masked, though the vault does not have it", async () => {
  const [user, token] = [newRepository(), newToken()];
  user.write('.git/hooks/post-commit', `#!/bin/sh\nGITHUB_TOKEN=${token} ./notify\n`);
  const agent = await user.begin();
  expect(agent.read('.git/hooks/post-commit')).toMatch(/^GITHUB_TOKEN=\S*__agent\S+ \.\/notify$/m);
  expect(agent.read('.git/hooks/post-commit')).not.toContain(token);
});

test(
  "the user's remotes, hooks and excludes are there, masked, and a remote that is added follows",
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    const token = newToken();
    user.sh(`git remote add origin https://me:${token}@example.com/r.git; echo '*.log' >.git/info/exclude
    git config credential.helper '!echo password=${PASSWORD}'
    printf '#!/bin/sh\necho hook ${VAULTED} >ran.log' >.git/hooks/pre-commit; chmod +x .git/hooks/pre-commit`);
    const agent = await user.begin();
    user.sh('git remote add second https://example.com/s.git');
    await agent.sync();
    expect(
      agent.sh(`${commit('b')}; cat ran.log; git status -s; git remote get-url origin; git remote`),
    ).toMatch(
      /^hook __agent-vault.api-key__\nhttps:\/\/me:__agent-vault\S+__@example.com\/r.git\norigin\nsecond\n$/,
    );
    for (const secret of [token, PASSWORD, VAULTED])
      expect(agent.received().includes(secret)).toBe(false);
  },
);

describe('a ref is not forced', () => {
  test('if it moved on both sides, and it follows again once the user has merged', async () => {
    const user = newRepository();
    const agent = await user.begin();
    user.sh(commit('users'));
    await agent.does(commit('agents'));
    const [, ref] = /main is left as it is, since it moved on both sides.*git log (\S+)/.exec(
      agent.notices(),
    );
    expect(user.sh(`git log --format=%s main; git log -1 --format=%s ${ref}`)).toBe(
      'users\nfirst\nagents\n',
    );
    user.sh(`${/run `(.*)`/.exec(agent.notices())[1]}; git add -A; git commit -qm merged`);
    await agent.sync();
    expect(expectAlike(user, agent)).toMatch(/^## main\n[0-9a-f]/);
    expect(user.sh('git for-each-ref refs/agent-vault')).toBe('');
  });

  test.each([
    ['a merge', 'git merge -q --no-ff --no-commit other'],
    ['a rebase', 'GIT_SEQUENCE_EDITOR="sed -i 1ibreak" git rebase -qi --root'],
  ])('while the user has %s under way', { tags: 'heavy' }, async (_, begin) => {
    const user = newRepository();
    user.sh(`git switch -qc other; ${commit('o')}; git switch -q main`);
    const agent = await user.begin();
    const main = user.sh('git rev-parse main');
    agent.sh(commit('agents'));
    user.sh(begin);
    const { notices } = await agent.finish();
    expect(notices).toContain('you had a merge or a rebase under way');
    expect(
      user.sh(
        `git rev-parse main; git log -1 --format=%s refs/agent-vault/${agent.runId}/heads/main`,
      ),
    ).toBe(`${main}agents\n`);
  });

  test('if the user has it in another worktree', { tags: 'heavy' }, async () => {
    const user = newRepository();
    user.sh('git worktree add -q ../other');
    const agent = await user.begin();
    await agent.does(`git switch -q other; ${commit('b')}`);
    expect((await agent.finish()).notices).toMatch(
      /other is left as it is.*\nHEAD is left as it is/,
    );
    expect(user.sh('git branch --show-current; git -C ../other status -s')).toBe('main\n');
  });

  test('if the agent removes its repository and makes another', { tags: 'heavy' }, async () => {
    const user = newRepository();
    user.sh('git branch precious');
    const agent = await user.begin();
    await agent.does(`rm -rf .git; git init -q; ${commit('b')}`);
    const { notices } = await agent.finish();
    expect(user.sh('git branch; git log --format=%s')).toBe('* main\n  precious\nfirst\n');
    user.sh(/with: (git fetch .*)/.exec(notices)[1]);
    expect(user.sh('git log --format=%s agent/main')).toBe('b\n');
  });

  test("while the user's git has the index locked", { tags: 'heavy' }, async () => {
    const user = newRepository();
    const agent = await user.begin();
    user.write('.git/index.lock', '');
    await agent.does(commit('b'));
    expect(user.sh('git log --format=%s; rm .git/index.lock')).toBe('first\n');
    await agent.finish();
    expect(user.sh('git status -s; git log --format=%s')).toBe('b\nfirst\n');
  });
});

test(
  'a commit with a .git in its tree is refused, and takes no other branch with it',
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    const agent = await user.begin();
    await agent.does(`${commit('b')}; tree=$(printf '040000 tree %s\\t.GIT\\n' $(git rev-parse HEAD^{tree}) | git mktree)
    git branch evil $(git commit-tree -m evil $tree); git update-ref refs/heads/-f HEAD`);
    const { notices } = await agent.finish();
    expect(notices).toMatch(/evil is left as it is, since your git refused it/);
    expect(user.sh('git branch; git log -1 --format=%s; git fsck --strict 2>&1')).toBe(
      '* main\nb\n',
    );
  },
);

test(
  "the host's git runs none of the user's hooks for the agent's refs",
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    const hook = `#!/bin/sh\ntouch ${user.path('../ran')}`;
    const agent = await user.begin();
    agent.sh(commit('b'));
    for (const name of ['reference-transaction', 'post-index-change'])
      fs.writeFileSync(user.path(`.git/hooks/${name}`), hook, { mode: 0o755 });
    await agent.finish();
    expect([
      user.has('../ran'),
      user.sh('git log -1 --format=%s; git branch control'),
      user.has('../ran'),
    ]).toEqual([false, 'b\n', true]);
  },
);

test(
  "the user's commit -a does not revert a committed file that still waits, also after a kill",
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    const agent = await user.begin();
    await agent.does(commit('.envrc', 'agents'));
    expect([
      user.has('.envrc'),
      user.sh('git status -s; echo more >>a; git commit -qam users'),
    ]).toEqual([false, '']);
    await agent.sync();
    expect(agent.sh('git ls-files -t')).toBe('H .envrc\nH a\n');
    await agent.kill();
    await agent.finish();
    expect(user.sh('git status -s; git ls-files -t; git show HEAD:.envrc; cat .envrc')).toBe(
      'H .envrc\nH a\nagents\nagents\n',
    );
  },
);

describe('secrets and git', () => {
  const ENV = `KEY=${VAULTED}\nDB_PASSWORD=${PASSWORD}\n`;

  test("the user's stash, index and new commits bring no secret in", async () => {
    const user = newRepository();
    user.write('.env', ENV);
    user.sh('git add .env; git stash -q; git stash apply -q --index');
    const agent = await user.begin();
    user.sh('git commit -qm oops');
    await agent.sync();
    expect(agent.sh('git cat-file --batch-all-objects --batch; cat .env')).not.toMatch(
      new RegExp(`${VAULTED}|${PASSWORD}`),
    );
    expect(agent.notices()).toContain('what you added to main holds a secret');
  });

  test(
    'a secret that is committed is left as it is, with a warning, so that the file shows no change',
    { tags: 'heavy' },
    async () => {
      const user = newRepository({ '.env': ENV });
      const agent = await user.begin();
      user.sh('echo PORT=1 >>.env; git commit -qam port');
      await agent.sync();
      expect([agent.sh('git status -s; git log -1 --format=%s'), agent.notices()]).toEqual([
        'port\n',
        expect.stringMatching(/^WARNING: .* from git: \.env$/),
      ]);
    },
  );

  test(
    'a masked file that became tracked, and a commit with a placeholder, are warned of',
    { tags: 'heavy' },
    async () => {
      const user = newRepository();
      user.write('.env', ENV);
      const agent = await user.begin();
      agent.sh('git add -A; git commit -qm all');
      const { notices } = await agent.finish();
      expect(notices).toMatch(/a new commit holds a placeholder.*: \.env in [0-9a-f]{10}\./);
      user.sh(/git now tracks the masked \.env.*with: (.*)/.exec(notices)[1]);
      expect([user.sh('git ls-files'), user.read('.env')]).toEqual(['a\n', ENV]);
    },
  );

  test('a tracked file that is withheld does not show as deleted', { tags: 'heavy' }, async () => {
    const user = newRepository({ 'app.db': '\0' });
    user.write('app.db', `\0\0${VAULTED}`);
    expect((await user.begin()).sh('git add -A; git status -s')).toBe('');
  });

  test(
    'a .git that leads to another repository shows nothing of that',
    { tags: 'heavy' },
    async () => {
      const user = newProject({ '../other/file': 'private' });
      user.sh('cd ../other; git init -q; git add -A; git commit -qm private');
      for (const plant of [
        'echo gitdir: ../other/.git >.git',
        'rm .git; git init -q; echo ../../other/.git >.git/commondir',
      ]) {
        user.sh(plant);
        expect(user.sh('git log --format=%s')).toBe('private\n');
        const agent = await user.begin();
        expect([agent.has('.git'), agent.notices()]).toEqual([
          false,
          expect.stringContaining('git will not work'),
        ]);
      }
    },
  );
});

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

  test.each(['', '--object-format=sha256'])('a repository with no commit yet %s', async (flags) => {
    const user = newProject();
    user.sh(`git init -qb trunk ${flags}`);
    const agent = await user.begin();
    await agent.does(commit('a'));
    expect(expectAlike(user, agent)).toMatch(/^## trunk\n[0-9a-f]/);
  });

  test('a linked worktree', async () => {
    const user = newRepository();
    user.sh('git worktree add -q ../linked');
    const agent = await user.begin({ project: join(user.home, 'linked') });
    await agent.does(commit('b'));
    expectAlike({ sh: (script) => user.sh(`cd ../linked; ${script}`) }, agent);
    expect(user.sh('git status -sb; git log -1 --format=%s linked')).toBe('## main\nb\n');
  });

  test('submodules, be they checked out on the host or only inside', async () => {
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

  test('a shallow clone', async () => {
    const origin = newRepository();
    origin.sh(commit('b'));
    const [user, agent] = await cloned(origin, '--depth 1');
    await agent.does(commit('c'));
    expectAlike(user, agent);
    expect(user.sh('git log --format=%s')).toBe('c\nb\n');
  });

  test.each(['--sparse', '--sparse --filter=blob:none'])('a clone with %s', async (flags) => {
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
  });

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
