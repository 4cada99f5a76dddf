import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CopyRecord } from '../../src/workspace/copy/record.ts';
import { projectFolder } from '../../src/workspace/history/store.ts';
import { root } from '../support/cli.js';
import { VAULTED } from '../workspace/support.js';
import { newProject } from './support.js';

const frozen = JSON.parse(fs.readFileSync(join(root, 'test/fixtures/copy-1.json'), 'utf8'));

test("a killed run's record and history of version 1 are recovered, shown and undone", async () => {
  const user = newProject(frozen.project);
  const date = '@1700000000 +0000';
  user.sh(
    `git init -q; GIT_AUTHOR_DATE='${date}' GIT_COMMITTER_DATE='${date}' git commit -q --allow-empty -m first; git tag v1`,
  );
  const put = (folder, name, text) => {
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(join(folder, name), text.replace('"/project"', JSON.stringify(user.project)));
  };
  for (const [name, text] of Object.entries(frozen.history))
    put(join(projectFolder(user.vaultDir, user.project), frozen.runId), name, text);
  put(join(user.vaultDir, 'copies', `${frozen.runId}.0.0`), 'copy.json', frozen.record);
  expect(CopyRecord.abandoned(user.vaultDir)).toMatchObject([
    { facts: { runId: frozen.runId, project: user.project, private: ['node_modules'] } },
  ]);

  const agent = await user.begin({ killed: frozen });
  for (const [name, text] of Object.entries(frozen.copy)) agent.write(name, text);
  agent.sh(
    `cp -r ${user.path('.git')} .; touch .git/agent-vault; echo DEBUG=1 >>.env; echo new >late`,
  );
  expect(await agent.finish()).toMatchObject({ files: 4, unsaved: undefined });
  expect(user.read('.env')).toBe(`KEY=${VAULTED}\nPORT=8080\nDEBUG=1\n`);
  expect((await user.cli(['diff'])).stdout).toContain(
    ' KEY=__agent-vault.api-key__\n-PORT=3000\n+PORT=8080\n+DEBUG=1\n',
  );
  await user.cli(['undo', '--yes']);
  expect([user.contents(), user.sh('git tag')]).toEqual([
    { '.env': `KEY=${VAULTED}\nPORT=3000\n`, edited: 'old\n', gone: 'gone\n', late: 'old\n' },
    '',
  ]);
});
