import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allWaiting } from '../../src/workspace/review/find.ts';
import { newProject } from '../copy/support.js';
import { root } from '../support/cli.js';
import { VAULTED } from '../workspace/support.js';

const frozen = JSON.parse(fs.readFileSync(join(root, 'test/fixtures/review-1.json'), 'utf8'));

function thaw(folder, files) {
  const user = newProject(frozen.project);
  const date = '@1700000000 +0000';
  user.sh(
    `git init -q; git add a; GIT_AUTHOR_DATE='${date}' GIT_COMMITTER_DATE='${date}' git commit -qm first`,
  );
  fs.mkdirSync(join(user.vaultDir, folder), { recursive: true });
  for (const [name, text] of Object.entries(files))
    fs.writeFileSync(
      join(user.vaultDir, folder, name),
      name.endsWith('.bin')
        ? Buffer.from(text, 'base64')
        : text.replace('"/project"', JSON.stringify(user.project)),
    );
  return user;
}

test('work that was stored in version 1 is shown, made a branch and merged', async () => {
  const user = thaw(`reviews/${frozen.runId}`, frozen.review);
  expect((await user.cli(['diff'])).stdout).toContain('-PORT=3000\n+PORT=8080\n');
  await user.cli(['apply', '--branch=b']);
  expect(user.sh('git show b:a b:new')).toBe('agent\n\n2\nnew\n');
  user.write('a', '1\n\nuser\n');
  expect((await user.cli(['apply'])).status).toBe(0);
  expect([user.contents(), user.sh('git log --format=%s')]).toEqual([
    { '.env': `KEY=${VAULTED}\nPORT=8080\n`, a: 'agent\n\nuser\n', new: 'new\n' },
    'second\nfirst\n',
  ]);
});

test('work of a later version is refused, and stays', async () => {
  const about = frozen.review['review.json'].replace('"version":1', '"version":2');
  const user = thaw(`reviews/${frozen.runId}`, { ...frozen.review, 'review.json': about });
  expect((await user.cli(['apply', frozen.runId])).stderr).toContain('Upgrade agent-vault');
  expect(allWaiting(user.vaultDir)).toHaveLength(1);
});

test("a killed run's record of version 2 waits for review", () => {
  const user = thaw(`copies/${frozen.runId}.0.0`, frozen.record);
  expect(allWaiting(user.vaultDir)).toMatchObject([
    { runId: frozen.runId, project: user.project, state: 'killed' },
  ]);
});
