import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../firewall/copy/names.ts';
import { Kept } from '../../src/workspace/copy/out/kept.ts';
import { planUndo } from '../../src/workspace/history/undo.ts';
import { Journal } from '../../src/workspace/mount/journal.ts';
import { BOUND, CHANGES, runsOf } from '../../src/workspace/history/store.ts';
import { readLines } from '../../src/files/lines.ts';
import { Written } from '../../src/workspace/secrets/written.ts';
import { filesIn, PASSWORD, VAULTED } from '../workspace/support.js';
import { newProject, newRepository } from './support.js';

const ENV = `API_KEY=${VAULTED}\nDB_PASSWORD=${PASSWORD}\nPORT=3000\n`;
const STATE = 'git status --porcelain --branch; git for-each-ref; git fsck --no-dangling 2>&1';

async function ran(user, script) {
  const agent = await user.begin();
  agent.sh(script);
  return { ...(await agent.finish()), id: agent.runId };
}

test(
  'diff shows the changes as a patch that git takes, with placeholders, and --stat counts them',
  { tags: 'heavy' },
  async () => {
    const user = newRepository({
      '.gitignore': '.env\nlocal\n',
      kept: '1\n2\n',
      gone: 'x\n',
      tool: 'no end',
    });
    user.write('.env', ENV);
    user.write('local', `${VAULTED}\n`);
    const end = await ran(
      user,
      `sed -i s/3000/8080/ .env; echo more >>local; sed -i s/2/3/ kept; rm gone; chmod +x tool; echo new >new
    git add -A; git commit -qm 'Do the work'; printf '\\0\\0' >blob; touch back; rm back`,
    );
    expect(end).toMatchObject({ files: 7, commits: 1 });

    const { stdout, stderr } = await user.cli(['diff']);
    expect(stdout, stderr).toMatch(/^# branch main: \w{10} -> \w{10}\n# +\w+ Do the work\n/);
    expect(stdout).toContain(' API_KEY=__agent-vault.api-key__\n');
    expect(stdout).toContain('-PORT=3000\n+PORT=8080\n');
    expect(stdout).not.toMatch(new RegExp(`${VAULTED}|${PASSWORD}`));
    fs.writeFileSync(user.path('../patch'), stdout);
    user.sh('git apply -R --exclude=.env --exclude=local --exclude=blob ../patch');
    expect(user.sh('git diff HEAD~ --diff-filter=M --stat; cat gone')).toBe('x\n');
    expect(
      (await user.cli(['diff', end.id.slice(0, 6), '--stat'], { cwd: user.home })).stdout,
    ).toMatch(/ kept +\| \+1 -1\n[^]* 7 files changed, 4 insertions\(\+\), 3 deletions\(-\)\n$/);
  },
);

test("on a terminal, diff does not pass on the agent's control characters", async () => {
  const user = newProject();
  await ran(user, String.raw`printf 'a\033[2Jb\n' >file`);
  expect((await user.terminal(['diff']).done).screen).toContain(String.raw`+a\u{1b}[2Jb`);
});

test('undo puts files and refs back, a deleted branch too, and can itself be undone', async () => {
  const user = newRepository({
    '.gitignore': '.env\n',
    a: '1',
    'dir/b': '2',
    swap: '3',
    large: randomBytes(2 ** 21),
  });
  user.write('.env', ENV);
  user.sh(
    'git branch side $(git commit-tree -m side HEAD^{tree}); ln -s a link; echo uncommitted >>a',
  );
  const state = () => [user.contents(), user.sh(STATE)];
  const before = state();
  await ran(
    user,
    `sed -i s/3000/8080/ .env; rm -r dir swap link large; mkdir -p swap new/deep; echo 4 | tee swap/c >new/deep/d
    git branch -qD side; git switch -qc topic; git add -A; git commit -qm work; git tag v1`,
  );
  const after = state();
  user.sh('git reflog expire --expire=now --all; git gc -q --prune=now');

  const { status, stderr } = await user.cli(['undo', '--yes']);
  expect([status, state()], stderr).toEqual([0, before]);
  expect((await user.cli(['undo', '--yes'])).stderr).toContain('nothing');
  const id = /undo (\w+)\n/.exec(stderr)[1];
  const { stdout: undone } = await user.cli(['diff', id]);
  expect(undone).toContain('-PORT=8080\n+PORT=3000\n');
  expect(undone).not.toMatch(new RegExp(`${VAULTED}|${PASSWORD}`));
  await user.cli(['undo', id, '--yes']);
  expect(state()).toEqual(after);
});

test(
  'undo leaves alone what the user changed during the run or since',
  { tags: 'heavy' },
  async () => {
    const user = newRepository({ during: '0\n', since: '0\n', plain: '0\n' });
    const agent = await user.begin();
    await agent.does('echo agent | tee -a during since >>plain; mkdir new; git commit -qam work');
    user.sh('echo user >>during');
    await agent.sync();
    await agent.does('echo again >>during');
    await agent.finish();
    user.sh('echo user >>since; touch new/mine; git commit -qm mine since');
    const { status, stderr } = await user.cli(['undo', '--yes']);
    expect([status, user.contents()]).toEqual([
      0,
      {
        during: '0\nagent\nuser\n',
        since: '0\nagent\nuser\n',
        plain: '0\n',
        new: null,
        'new/mine': '',
      },
    ]);
    expect(stderr).toMatch(/left alone.*: branch main, since\n/);
    expect(user.sh('git log --format=%s')).toBe('mine\nwork\nfirst\n');
  },
);

test('undo --path takes only what it names, from any folder of the project', async () => {
  const user = newRepository({ 'app/a': '0', 'app/b/c': '0', 'app/d': '0' });
  await ran(user, 'printf 1 | tee app/a app/b/c >app/d; git commit -qam work');
  await user.cli(['undo', '--path', 'a', '--path', 'b/', '--yes'], { cwd: user.path('app') });
  expect(user.sh('cat app/a app/b/c app/d; git log -1 --format=%s')).toBe('001work\n');
  expect((await user.cli(['undo', '--path', '/etc', '--yes'])).stderr).toContain(
    "is not in the run's project",
  );
});

test(
  'undo --path with a slip in it, or a path in the place of a run, is an error',
  { tags: 'heavy' },
  async () => {
    const user = newProject({ a: 'old' });
    await ran(user, 'echo new >a');
    expect(await user.cli(['undo', '--path', 'b', '--yes'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('did not change b'),
    });
    user.write('notes', '');
    expect((await user.cli(['undo', 'notes', '--yes'])).stderr).toContain('undo --path PATH');
  },
);

test('undo asks a person first, and needs --yes from a script', async () => {
  const user = newProject({ a: 'old' });
  await ran(user, 'echo new >a');
  expect(await user.cli(['undo'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('add --yes'),
  });
  expect((await user.cli(['undo', '--yes'], { env: { AGENT_VAULT_RUN: 'x' } })).status).toBe(1);
  for (const [answer, content] of [
    ['', 'new\n'],
    ['y', 'old'],
  ]) {
    const terminal = user.terminal(['undo']);
    await terminal.waitFor('put back a');
    await terminal.waitFor('[y/N]');
    terminal.type(`${answer}\r`);
    await terminal.done;
    expect(user.read('a')).toBe(content);
  }
});

test(
  "with no run, or an idle one, they say what there is, and never take another project's",
  { tags: 'heavy' },
  async () => {
    const user = newProject({ '../other/a': '' });
    const { id } = await ran(user, 'touch a');
    await ran(user, 'true');
    expect((await user.cli(['diff'])).stderr).toContain(
      `changed nothing. The last one before it that changed something is ${id}`,
    );
    expect((await user.cli(['diff', 'nonesuch'])).stderr).toContain(id);
    expect(await user.cli(['undo', '--yes'], { cwd: user.path('../other') })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--workspace=copy'),
    });
  },
);

test('history is private, and bounded in runs and in bytes', { tags: 'heavy' }, async () => {
  const bound = { ...BOUND };
  onTestFinished(() => void Object.assign(BOUND, bound));
  const user = newProject({ large: randomBytes(2 ** 21), a: '' });
  const runs = () =>
    filesIn(join(user.vaultDir, 'history')).filter((path) => path.endsWith('run.json')).length;
  BOUND.runs = 3;
  for (let n = 0; n < 4; n++) await ran(user, `echo ${n} >a`);
  await ran(user, 'rm large');
  expect(user.sh('find ../.agent-vault -size +1M')).not.toBe('');
  expect(runs()).toBe(3);
  expect(user.sh('find ../.agent-vault -perm /077')).toBe('');
  BOUND.bytes = 2 ** 20;
  await ran(user, 'echo last >a');
  expect(user.sh('find ../.agent-vault -size +1M')).toBe('');
});

test.for([
  ['changes', 2],
  ['bytes', 2000],
])(
  "a live run's old versions are bounded in %s, and each file's first and last stay",
  async ([limit, most]) => {
    const { between } = BOUND;
    onTestFinished(() => void (BOUND.between = between));
    BOUND.between = { ...between, [limit]: most };
    const version = (name) => `${name}\n`.padEnd(1000, '.');
    const user = newProject({ shared: version('original') });
    const agent = await user.begin();
    for (let turn = 0; turn < 8; turn++) {
      await agent.does(`echo agent ${turn} >shared`);
      if (turn < 7) user.write('shared', version(`user ${turn}`));
      await agent.sync();
    }
    const [{ folder }] = runsOf(user.vaultDir, user.project);
    const kept = (kind) => user.sh(`head -qn1 ${folder}/*.${kind}`).trim().split('\n');
    expect(kept('before')).toEqual(['original', 'user 4', 'user 5', 'user 6']);
    expect(kept('after')).toEqual(['agent 0', 'agent 5', 'agent 6', 'agent 7']);
    await agent.kill();
    expect(await agent.finish()).toMatchObject({ files: 1 });
    expect((await user.cli(['diff'])).stdout).toMatch(/^# not shown: 4 changes to shared,/);
    await user.cli(['undo', '--yes']);
    expect(user.read('shared')).toBe(version('user 6'));
  },
);

test('undo lists only the folders that the run changed, and names a project that has moved', async () => {
  const user = newProject({ 'src/a': 'old' });
  const { id } = await ran(user, 'echo new >src/a');
  fs.renameSync(user.project, `${user.project}.moved`);
  expect((await user.cli(['undo', id, '--yes'], { cwd: user.home })).stderr).toContain(
    'move it back',
  );
  fs.renameSync(`${user.project}.moved`, user.project);

  user.sh('mkdir node_modules; touch node_modules/{1..20}');
  const { entries } = LIMITS;
  onTestFinished(() => void (LIMITS.entries = entries));
  LIMITS.entries = 10;
  const [run] = runsOf(user.vaultDir, user.project);
  await (await planUndo(user.vaultDir, run, [], user.env)).apply();
  expect(user.read('src/a')).toBe('old');
});

test("a copy's and a mount's versions of files with one name are all kept", async () => {
  const { vaultDir } = newProject();
  const [kept, journal] = [new Kept(vaultDir, 'run'), new Journal(vaultDir, 'run')];
  const fromMount = (copy) => {
    fs.writeFileSync(join(journal.folder(), copy), `mount ${copy}`);
    return journal.keep({ copy });
  };
  const fromCopy = (text) => kept.keep('.env', [Buffer.from(text)]);
  const places = [
    await fromCopy('a'),
    fromMount('1-.env'),
    fromMount('2-.env'),
    await fromCopy('b'),
  ];
  expect(places.map((place) => fs.readFileSync(place, 'utf8'))).toEqual([
    'a',
    'mount 1-.env',
    'mount 2-.env',
    'b',
  ]);
});

test(
  'files that come and go leave no growing history, and the rest is still undone',
  { tags: 'heavy' },
  async () => {
    const user = newProject({ kept: 'first' });
    const agent = await user.begin();
    await agent.does('echo second >kept');
    for (let round = 0; round < 10; round++)
      await agent.does(`rm -f draft-*; touch draft-${round}-{1..30}`);
    await agent.finish();
    const [run] = runsOf(user.vaultDir, user.project);
    // Uncompacted, its 571 changes would take two lines each.
    expect(fs.readFileSync(join(run.folder, CHANGES), 'utf8').split('\n').length).toBeLessThan(700);
    await user.cli(['undo', '--yes']);
    expect(user.contents()).toEqual({ kept: 'first' });
  },
);

test('the record of what the agent wrote does not grow with each save', () => {
  const { vaultDir, project } = newProject();
  const [one, other] = [0, 1].map(() => new Written(vaultDir, project));
  for (const path of ['/stays', '/goes']) one.note(path, ['sample']);
  expect(other.paths()).toEqual(['/stays', '/goes']);
  one.note('/goes', []);
  for (let save = 0; save < 700; save++) one.note('/saved', [`sample ${save}`]);
  const [name] = fs.readdirSync(join(vaultDir, 'written'));
  expect(readLines(join(vaultDir, 'written', name)).length).toBeLessThan(200);
  expect([other.paths(), other.in('/saved')('sample 699')]).toEqual([['/stays', '/saved'], true]);
});
