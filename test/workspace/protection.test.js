import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newProject, newToken } from './support.js';

function newRepository(files = {}) {
  const user = newProject();
  user.commit({ 'index.js': '', ...files });
  return user;
}

test('config, hooks and pointers are protected, in submodules and worktrees too', async () => {
  const user = newRepository();
  user.commit({ 'lib.js': '' }, '../library');
  user.git('submodule', 'add', '../library', 'libs/one');
  user.git('worktree', 'add', '../other');
  const run = await user.prepare();
  expect(run.readOnly).toEqual([
    '.git/config',
    '.git/hooks',
    '.git/modules/libs/one/config',
    '.git/modules/libs/one/hooks',
    '.git/worktrees/other/commondir',
    'libs/one/.git',
  ]);
  expect(run.pinned).toEqual(expect.arrayContaining(['.git', '.git/modules/libs', 'libs/one']));
  expect(await run.finish()).toBe('');
});

test('no folder name or planted HEAD keeps a repository from being protected', async () => {
  const user = newRepository();
  user.commit({ a: '' }, 'worktrees');
  user.git('init', '--bare', '.git/modules/libs/one');
  user.write('.git/modules/libs/HEAD', '');
  expect((await user.prepare()).readOnly).toEqual(
    expect.arrayContaining(['worktrees/.git/config', '.git/modules/libs/one/config']),
  );
});

test('a token in .git/config is masked, and the mask is read-only', async () => {
  const user = newRepository();
  const token = newToken();
  const header = btoa(`x-access-token:${newToken()}`);
  user.git('remote', 'add', 'origin', `https://me:${token}@example.com/repo.git`);
  user.git('config', 'http.extraheader', `AUTHORIZATION: basic ${header}`);
  const run = await user.prepare();
  expect([run.masked, run.readOnly]).toEqual([['.git/config'], ['.git/config', '.git/hooks']]);
  expect(run.shown('.git/config')).toContain('https://me:__agent-vault.');
  for (const secret of [token, header]) expect(run.shown('.git/config')).not.toContain(secret);
});

test('missing hooks are protected as an empty folder, and a link to the outside is never mounted', async () => {
  const user = newRepository();
  fs.rmSync(user.path('.git/hooks'), { recursive: true });
  const run = await user.prepare();
  expect(run.readOnly).toContain('.git/hooks');
  await run.finish();
  fs.rmdirSync(user.path('.git/hooks'));
  fs.symlinkSync(user.home, user.path('.git/hooks'));
  const linked = await user.prepare();
  expect(linked.readOnly).toEqual(['.git/config']);
  fs.rmSync(user.path('.git/hooks'));
  user.write('.git/hooks/pre-commit', 'planted');
  expect(await linked.finish()).toContain('.git/hooks/pre-commit');
});

test('what cannot be protected is reported if it changed, and only then', async () => {
  const user = newRepository({ '.envrc': 'old', '.husky/pre-push': 'same', 'tools/check': 'old' });
  user.git('config', 'include.path', '../shared.config');
  user.git('config', 'core.hooksPath', 'my-hooks');
  fs.symlinkSync('../../tools/check', user.path('.git/hooks/pre-commit'));
  const run = await user.prepare();
  const planted = [
    '.claude/settings.local.json',
    '.envrc',
    '.git/commondir',
    '.git/config.worktree',
    '.husky/pre-commit',
    '.mcp.json',
    'app/.vscode/tasks.json',
    'my-hooks/post-merge',
    'shared.config',
  ];
  for (const name of [...planted, 'tools/check', 'index.js', '.claude/notes.md'])
    user.write(name, 'new');
  user.write('.husky/pre-push', 'same');
  const [, named] = (await run.finish()).split('in it: ');
  expect(named.split(', ')).toEqual([...planted, '.git/hooks/pre-commit'].sort());
});

test('new repositories are reported: nested, bare, and staged from a dependency folder', async () => {
  const user = newRepository();
  user.commit({ a: '' }, 'old');
  const run = await user.prepare();
  user.git('init', 'deep/nested');
  user.git('init', '--bare', 'bare');
  user.commit({ a: '' }, 'node_modules/x');
  user.git('add', 'node_modules/x');
  expect(await run.finish()).toMatch(
    /^WARNING: new repository.*: bare, deep\/nested\/\.git, node_modules\/x\/\.git$/,
  );
});

test('when git on the host replaces its config, the user is warned and the run goes on', async () => {
  const user = newRepository();
  const run = await user.prepare();
  user.git('config', 'alias.s', 'status');
  await expect.poll(() => run.lines.join()).toContain('.git/config was replaced on the host');
  expect(run.failures).toEqual([]);
  expect(await run.finish()).toMatch(/changed during the run.*: \.git\/config$/);
});

test('the run is stopped if a folder that it mounts becomes a link', async () => {
  const user = newRepository();
  const run = await user.prepare();
  fs.renameSync(user.path('.git'), user.path('moved'));
  fs.symlinkSync(user.home, user.path('.git'));
  await expect.poll(() => run.failures).toMatchObject([{ code: 'MOUNT_REPLACED' }]);
});

test('in a shared agent folder, settings are protected and new commands are reported', async () => {
  const user = newProject();
  const source = join(user.home, '.codex');
  fs.mkdirSync(source);
  const run = await user.prepare({ agentDir: { source, target: '/home/.codex', readOnly: false } });
  expect(run.readOnly).toEqual(['/home/.codex/config.toml']);
  for (const name of ['hooks.json', 'history.jsonl']) fs.writeFileSync(join(source, name), '{}');
  expect(await run.finish()).toMatch(/in it: [^,]*\.codex\/hooks\.json$/);
});
