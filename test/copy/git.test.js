import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { newToken, PASSWORD, VAULTED } from '../workspace/support.js';
import { commit, expectAlike, withRemote } from './repositories.js';
import { newProject, newRepository } from './support.js';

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

test(
  "push -u sets the user's upstream, and no other config and no hook comes back",
  { tags: 'heavy' },
  async () => {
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
  },
);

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
  test(
    'if it moved on both sides, and it follows again once the user has merged',
    { tags: 'heavy' },
    async () => {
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
    },
  );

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
