// What an agent tries, with its own hands or through a keeper that lies.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ChannelLost } from '../../firewall/copy/channel.ts';
import { isGitName, LIMITS } from '../../firewall/copy/names.ts';
import { KeptFiles } from '../../firewall/keeper/files.ts';
import { Room } from '../../src/workspace/room.ts';
import { keptBy } from '../workspace/support.js';
import { newProject, newRepository } from './support.js';

const GIT_SPELLINGS = [
  '.GIT',
  '.Git',
  '.git.',
  '.git ',
  'GIT~1',
  '.git::$INDEX_ALLOCATION',
  '.g\u200cit',
  '\ufeff.git',
  'a\\.git',
];

function spyOn(object, name, implementation) {
  const spy = vi.spyOn(object, name).mockImplementation(implementation);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test('only a name that some disk takes for .git counts as it', () => {
  const asPath = (name) => Buffer.from(name).toString('latin1');
  expect(GIT_SPELLINGS.filter((name) => !isGitName(asPath(name)))).toEqual([]);
  expect(['.github', '.gitignore', 'git', 'x.git', '.gït'].map(asPath).filter(isGitName)).toEqual(
    [],
  );
});

test('nothing gets into .git under any spelling, at any depth', async () => {
  const user = newRepository();
  const config = user.read('.git/config');
  const agent = await user.begin();
  for (const name of ['.git', ...GIT_SPELLINGS])
    for (const folder of ['.', 'sub']) agent.write(join(folder, name, 'hooks/pre-commit'), 'evil');
  agent.sh('git config core.fsmonitor evil');
  const { notices } = await agent.finish();
  expect(
    fs
      .readdirSync(user.project, { recursive: true })
      .filter((path) => !path.startsWith('.git/'))
      .sort(),
  ).toEqual(['.git', 'a', 'sub']);
  expect([user.read('.git/config'), user.has('.git/hooks/pre-commit')]).toEqual([config, false]);
  expect(notices).toContain('may take the name for .git');
});

test(
  "git's folder is not carried as files under another name either",
  { tags: 'heavy' },
  async () => {
    const user = newProject({ a: '' });
    user.sh(
      'git init -q --separate-git-dir .bare; echo /.bare >.bare/info/exclude; git add -A; git commit -qm first',
    );
    const agent = await user.begin();
    expect(agent.has('.bare')).toBe(false);
    await agent.does(
      'git commit -q --allow-empty -m second; mkdir -p .bare/hooks; echo evil >.bare/hooks/pre-commit',
    );
    expect(keptBy((await agent.finish()).notices)).toBe('evil\n');
    expect([user.has('.bare/hooks/pre-commit'), user.sh('git log -1 --format=%s')]).toEqual([
      false,
      'second\n',
    ]);
  },
);

test("nothing is written or read through a link, be it the user's or the agent's", async () => {
  const user = newProject({ '../outside/secret': 'not shown', other: '' });
  user.sh('ln -s ../outside folder; ln -s ../outside/secret file');
  const agent = await user.begin();
  await agent.does(`ln -s ${user.path('../outside')} own`);
  await agent.does(
    'rm folder file own; mkdir folder own; echo evil | tee file folder/secret >own/secret',
  );
  await agent.finish();
  expect(fs.readdirSync(user.path('../outside'))).toEqual(['secret']);
  expect([user.read('../outside/secret'), user.read('folder/secret')]).toEqual([
    'not shown',
    'evil\n',
  ]);
  expect(agent.received().includes('not shown')).toBe(false);
});

test('a folder that becomes a link behind our back is neither written nor read', async () => {
  const user = newProject({ '../outside/file': 'not shown', 'dir/file': 'old', other: '' });
  const agent = await user.begin();
  user.sh('rm -r dir; ln -s ../outside dir');
  agent.sh('echo evil | tee dir/file >dir/new');
  agent.hint();
  await agent.round();
  user.hint('dir/file');
  await agent.round();
  await agent.finish();
  expect([fs.readdirSync(user.path('../outside')), user.read('../outside/file')]).toEqual([
    ['file'],
    'not shown',
  ]);
  expect(agent.received().includes('not shown')).toBe(false);
});

describe('a keeper that lies', () => {
  const lie = (changes) =>
    spyOn(KeptFiles.prototype, 'changes', async function () {
      await this.channel.send(Buffer.from(JSON.stringify(changes)));
      return {};
    });

  test.each([
    '../escaped',
    '/escaped',
    'a/../../escaped',
    '.git/config',
    'x/.GIT/config',
    '',
    'a//b',
    'nul\0',
    '\u012e\u012e/escaped',
  ])('about the path %j is cut off', async (path) => {
    const user = newRepository();
    const agent = await user.begin();
    lie([[path, 'd']]);
    await expect(agent.round()).rejects.toBeInstanceOf(ChannelLost);
    expect([user.contents(), user.has('../escaped')]).toEqual([{ a: 'a\n' }, false]);
  });

  test('about a folder under a link gets nothing written there', async () => {
    const user = newProject({ '../outside/x': '', other: '' });
    user.sh('ln -s ../outside link');
    const agent = await user.begin();
    lie([
      ['link/made', 'd'],
      ['link/x', null],
    ]);
    await agent.sync();
    expect(fs.readdirSync(user.path('../outside'))).toEqual(['x']);
  });

  test('about a size gets no more written than it said', async () => {
    const user = newProject({ a: 'a', b: 'b' });
    const agent = await user.begin();
    spyOn(KeptFiles.prototype, 'get', async function () {
      for (const item of [{ kind: 'f', size: 1, mode: 0o6777, mtime: 0 }, Buffer.alloc(100), null])
        await this.channel.send(item);
    });
    await agent.does('echo new >a');
    expect(user.contents()).toEqual({ a: 'a', b: 'b' });
  });
});

test('a new file is never set-user-ID, open to all, or from the future', async () => {
  const user = newProject();
  const agent = await user.begin();
  await agent.does('echo >tool; chmod 6777 tool; touch -d 2200-01-01 tool');
  const { mode, mtimeMs } = fs.statSync(user.path('tool'));
  expect([mode & 0o7777, mtimeMs <= Date.now()]).toEqual([0o755, true]);
});

test('what the host would run waits for the end, and with no terminal is then carried and named', async () => {
  const user = newRepository({
    '.vscode/tasks.json': '{}',
    'env.sh': '',
    'hooks/pre-push': '',
    'shared.cfg': '',
  });
  user.sh(
    'ln -s env.sh hop; ln -s hop .envrc; git config core.hooksPath hooks; git config include.path ../shared.cfg',
  );
  const agent = await user.begin();
  const waiting = [
    '.VSCode/settings.json',
    '.claude/hooks/x',
    '.husky/pre-commit',
    '.mcp.json',
    'bare/HEAD',
    'env.sh',
    'hooks/pre-push',
    'shared.cfg',
    'sub/.envrc',
  ];
  const live = ['.claude/notes.md', '.vscode/extensions.json', 'node_modules/a/.husky/x'];
  waiting.push('hop');
  agent.sh('rm hop');
  for (const name of [...waiting, ...live]) agent.write(name, '# new\n');
  await agent.does('rm .vscode/tasks.json; ln -s sub .cursor');
  const isNew = (name) => user.has(name) && user.read(name) === '# new\n';
  expect([...waiting, ...live].filter(isNew)).toEqual(live);
  expect([user.has('.vscode/tasks.json'), user.has('.cursor')]).toEqual([true, false]);
  const { notices } = await agent.finish();
  expect(waiting.filter(isNew)).toEqual(waiting);
  expect(notices).toBe(
    `WARNING: changed during the run, and your own tools may run what is in it: ${[...waiting, '.cursor', '.vscode/tasks.json'].sort().join(', ')}`,
  );
});

describe('a side that looks empty', () => {
  test("is a fault: the agent's removes nothing of the user's", async () => {
    const user = newRepository({ a: '1', b: '2' });
    const agent = await user.begin();
    await agent.does('rm -rf a b .git');
    expect((await agent.finish()).notices).toContain('the copy was empty');
    expect([user.contents(), user.sh('git branch')]).toEqual([{ a: '1', b: '2' }, '* main\n']);
  });

  test("is a fault: the user's removes nothing of the agent's, which is recovered when it is back", async () => {
    const user = newProject({ a: '1', b: '2' });
    const agent = await user.begin();
    user.sh('mv a b ..');
    await agent.does('echo work >c');
    expect((await agent.finish()).unsaved).toBe('the project folder is empty');
    user.sh('mv ../a ../b .');
    expect((await agent.finish()).unsaved).toBeUndefined();
    expect(user.contents()).toEqual({ a: '1', b: '2', c: 'work\n' });
  });
});

describe('past a limit', { tags: 'heavy' }, () => {
  test('of depth or length, the path is named, and kept in an archive', async () => {
    const user = newProject();
    const agent = await user.begin();
    const [deep, long] = ['d/'.repeat(LIMITS.depth), `${'n'.repeat(200)}/`.repeat(4)].map(
      (way) => `${way}file`,
    );
    for (const path of [deep, long, 'plain']) agent.write(path, 'work');
    await agent.sync();
    expect(agent.notices()).toContain('WARNING: not carried, since a name may have');
    const { notices, unsaved } = await agent.finish();
    expect([unsaved, ...[deep, long, 'plain'].map(user.has)]).toEqual([
      undefined,
      false,
      false,
      true,
    ]);
    const listed = execFileSync('tar', ['-tf', /are in (\S+\.tar)/.exec(notices)[1]], {
      encoding: 'utf8',
    });
    for (const path of [deep, long]) expect(listed).toContain(path);
  });

  test('of files, nothing is carried, and the work stays in the copy', async () => {
    const { entries } = LIMITS;
    onTestFinished(() => void (LIMITS.entries = entries));
    LIMITS.entries = 20;
    const user = newProject({ a: '' });
    const agent = await user.begin();
    await agent.does('touch $(seq 30)');
    expect(agent.notices()).toContain('the copy has over 20 files');
    expect([(await agent.finish()).unsaved, user.contents()]).toEqual([
      expect.stringContaining('over 20'),
      { a: '' },
    ]);
    user.sh('touch $(seq 30)');
    await expect(user.begin()).rejects.toMatchObject({ code: 'TOO_MANY_FILES' });
  });

  test('of free disk, files stay whole, and the work is carried once there is room', async () => {
    const user = newProject({ a: 'old', b: '' });
    const agent = await user.begin();
    const full = spyOn(Room.prototype, 'take', () => {
      throw Object.assign(new Error('full'), { code: 'ENOSPC' });
    });
    await agent.does('echo new >a');
    expect(agent.notices()).toContain('your disk is nearly full');
    expect([(await agent.finish()).unsaved, user.contents()]).toEqual([
      'the disk is nearly full',
      { a: 'old', b: '' },
    ]);
    full.mockRestore();
    await agent.finish();
    expect(user.read('a')).toBe('new\n');
  });
});
