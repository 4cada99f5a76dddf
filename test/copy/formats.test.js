import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CopyRecord } from '../../src/workspace/copy/record.ts';
import { recoverCopies } from '../../src/workspace/copy/recover.ts';
import { restingPlace, wakeCopy } from '../../src/workspace/copy/resting.ts';
import { historyFolder } from '../../src/workspace/history/store.ts';
import { root, scratch } from '../support/cli.js';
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
    put(join(historyFolder(user.vaultDir, user.project), frozen.runId), name, text);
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

function fill(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(join(folder, name, '..'), { recursive: true });
    fs.writeFileSync(join(folder, name), text);
  }
  return folder;
}

test('a copy that was laid to rest in version 1 is woken, and brought up to date', async () => {
  const resting = JSON.parse(fs.readFileSync(join(root, 'test/fixtures/resting-copy-1.json')));
  const user = newProject({ ...resting.project, 'sub/edited': 'new\n' });
  const facts = JSON.parse(resting.record['copy.json']);
  fill(restingPlace(user.vaultDir, facts), resting.record);
  const record = wakeCopy(user.vaultDir, { ...facts, runId: 'cccccccccccc' });
  const rest = record.takeRest();
  const ledger = fs.readFileSync(join(record.folder, 'agreed.jsonl'));
  const agent = await user.begin({ rested: { root: fill(scratch(), resting.copy), rest, ledger } });
  expect(agent.contents()).toEqual({ ...resting.copy, sub: null, 'sub/edited': 'new\n' });
  expect(agent.received().includes('unchanged content')).toBe(false);
  await agent.does('echo B=1 >>.env');
  expect(user.read('.env')).toBe(`KEY=${VAULTED}\nB=1\n`);
});

test('the history of a later version is refused, and no earlier run is undone in its place', async () => {
  const user = newProject({ a: 'old\n' });
  const agent = await user.begin();
  await agent.does('echo new >a');
  await agent.finish();
  fill(historyFolder(user.vaultDir, user.project), { 'ffffffffffff/run.json': '{"version":2}' });
  for (const line of ['undo --yes', 'diff ffffffffffff'])
    expect((await user.cli(line.split(' '))).stderr).toContain('written by a later release');
  expect(user.read('a')).toBe('new\n');
  expect((await user.cli(['diff', agent.runId])).stdout).toContain('+new');
});

test("a killed run's copy of a later version is told of, and stays", async () => {
  const record = 'copies/ffffffffffff.0.0/copy.json';
  const [vaultDir, lines] = [fill(scratch(), { [record]: '{"version":3}' }), []];
  await recoverCopies({ vaultDir, notify: (line) => lines.push(line) });
  expect(lines).toEqual([expect.stringContaining('run ffffffffffff of a later release')]);
  expect(fs.existsSync(join(vaultDir, record))).toBe(true);
});
