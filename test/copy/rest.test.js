// A copy that stays from one run to the next.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { PASSWORD, VAULTED } from '../workspace/support.js';
import { newRepository } from './support.js';

async function again(user, agent, between = '', options = {}) {
  const { rested } = await agent.finish(true);
  user.sh(between);
  return user.begin({ rested, ...options });
}

test('an unchanged project sends no file again, and tells of its masks as a new copy does', async () => {
  const user = newRepository({ a: 'unchanged content\n' });
  user.write('.env', `KEY=${VAULTED}\n`);
  const agent = await again(user, await user.begin());
  expect(agent.received().includes('unchanged content')).toBe(false);
  expect(agent.notices()).toBe('masked .env');
  await agent.does('echo B=1 >>.env');
  expect(user.read('.env')).toBe(`KEY=${VAULTED}\nB=1\n`);
});

test(
  'a secret of an unchanged .env is still kept out of a file that repeats it',
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    user.write('.env', `DB_PASSWORD=${PASSWORD}\n`);
    const agent = await again(user, await user.begin(), `echo ${PASSWORD} >notes`);
    expect([agent.has('notes'), agent.received().includes(PASSWORD)]).toEqual([true, false]);
  },
);

test('a copy that was damaged at rest is mended, and takes nothing from the project', async () => {
  const user = newRepository({ a: 'a\n', 'b/c': 'c\n', d: 'd\n' });
  const before = user.contents();
  const { rested } = await (await user.begin()).finish(true);
  fs.rmSync(`${rested.root}/b`, { recursive: true });
  fs.writeFileSync(`${rested.root}/a`, 'planted');
  const agent = await user.begin({ rested });
  expect(agent.contents()).toEqual(before);
  expect([(await agent.finish()).files, user.contents()]).toEqual([0, before]);
});

test(
  "a file that a crash emptied at rest is not taken for the agent's work",
  { tags: 'heavy' },
  async () => {
    const user = newRepository({ a: 'a\n', b: 'b\n' });
    const { rested } = await (await user.begin()).finish(true);
    fs.truncateSync(`${rested.root}/a`);
    await sleep(50);
    const agent = await user.begin({ rested });
    await agent.does('echo more >>b');
    for (const side of [user, agent]) expect(side.contents()).toEqual({ a: 'a\n', b: 'b\nmore\n' });
  },
);

test(
  'only a copy in which nothing but private folders changed counts as untouched',
  { tags: 'heavy' },
  async () => {
    const user = newRepository({ a: 'a\n', '.gitignore': 'deps\n' });
    const flags = { private: ['deps'] };
    let agent = await user.begin(flags);
    await agent.does('mkdir deps; echo a >deps/a');
    // Until then, the host's repository may still be moving unseen.
    await sleep(2100);
    agent = await again(user, await again(user, agent, '', flags), '', flags);
    for (const [script, untouched] of [
      ['echo new >deps/b', true],
      ['t=$(stat -c %y a); echo b >a; touch -d "$t" a', undefined],
      [':', true],
      ['mv deps work', undefined],
      ['git branch made', undefined],
    ]) {
      agent.sh(script);
      const end = await agent.finish(true);
      expect(end.untouched, script).toBe(untouched);
      agent = await user.begin({ ...flags, rested: end.rested });
    }
    expect(user.sh('cat a work/b; git branch --list made')).toBe('b\nnew\n  made\n');
  },
);

test(
  'old files in a folder that the agent moves at once are its work',
  { tags: 'heavy' },
  async () => {
    const user = newRepository({ 'a/file': 'a\n', 'b/file': 'b\n' });
    const { rested } = await (await user.begin()).finish(true);
    await sleep(50);
    const agent = await user.begin({ rested });
    await agent.does('mv a c; mv b a');
    await agent.does('mv c b');
    expect(user.contents()).toEqual({ a: null, b: null, 'a/file': 'b\n', 'b/file': 'a\n' });
  },
);

test(
  "a branch that moved on both sides is the user's in the next run, and a stash is named once",
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    const first = await user.begin();
    first.sh('git commit -q --allow-empty -m agents; echo b >a; git stash -q');
    user.sh('git commit -q --allow-empty -m users');
    const second = await again(user, first);
    expect(first.notices()).toMatch(/moved on both sides[^]*left a stash/);
    expect(second.sh('git log -1 --format=%s; git stash list | wc -l')).toBe('users\n1\n');
    await second.does('git commit -q --allow-empty -m next');
    expect([user.sh('git log -1 --format=%s'), (await second.finish()).notices]).toEqual([
      'next\n',
      '',
    ]);
  },
);

test('a history that was rewritten and pruned meanwhile arrives', { tags: 'heavy' }, async () => {
  const user = newRepository();
  const rewrite =
    'echo b >a; git commit -qa --amend -m other; git reflog expire --expire=now --all; git gc -q --prune=now';
  const agent = await again(user, await user.begin(), rewrite);
  expect(agent.sh('git log --format=%s; git status --short; git fsck --no-dangling')).toBe(
    'other\n',
  );
});

test('a copy whose repository the agent destroyed does not stay', { tags: 'heavy' }, async () => {
  const user = newRepository();
  const agent = await user.begin();
  agent.sh('rm -rf .git');
  expect((await agent.finish(true)).rested).toBeUndefined();
});
