// The user's hooks and remotes, as they change.
import { describe, expect, test } from 'vitest';
import { newRepository } from './support.js';

const hooksIn = (side) => side.sh('cd .git/hooks; find * -type f -perm -100 ! -name "*.sample"');

describe("the user's set-up of git", { tags: 'heavy' }, () => {
  test('a hook that the user adds, turns off or removes during a run is so in the copy', async () => {
    const user = newRepository();
    user.sh('cd .git/hooks; for name in off gone; do echo true >$name; chmod +x $name; done');
    const agent = await user.begin();
    await agent.does('cd .git/hooks; echo true >own; chmod +x own');
    expect(hooksIn(agent)).toBe('gone\noff\nown\n');
    user.sh('cd .git/hooks; chmod -x off; mv gone new');
    await agent.sync();
    expect(hooksIn(agent)).toBe('new\nown\n');
  });

  test("a hook or a remote that the user removes between runs goes, and the agent's own stay", async () => {
    const user = newRepository();
    user.sh('git remote add old ../old; cd .git/hooks; echo true >old; chmod +x old');
    const first = await user.begin();
    await first.does('git remote add own ../own; cd .git/hooks; echo true >own; chmod +x own');
    expect([hooksIn(first), first.sh('git remote')]).toEqual(['old\nown\n', 'old\nown\n']);
    const { rested } = await first.finish(true);
    user.sh('git remote remove old; rm .git/hooks/old');
    const next = await user.begin({ rested });
    expect([hooksIn(next), next.sh('git remote')]).toEqual(['own\n', 'own\n']);
  });

  test("a file that the user's git no longer overlooks shows the agent's change in the next run", async () => {
    const user = newRepository();
    user.sh('git update-index --skip-worktree a');
    const first = await user.begin();
    expect(first.sh('git ls-files -t')).toBe('S a\n');
    const { rested } = await first.finish(true);
    user.sh('git update-index --no-skip-worktree a; git commit -q --allow-empty -m second');
    const next = await user.begin({ rested });
    expect(next.sh('echo more >>a; git status -s')).toBe(' M a\n');
  });
});
