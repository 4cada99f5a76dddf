// Work that waits for review: made by a keeper in this process, and taken by the real program with no engine.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { keptBy, newToken, PASSWORD, VAULTED } from '../workspace/support.js';
import { newProject, newRepository } from '../copy/support.js';

const LINES = `${[...'abcdefghij'].join('\n')}\n`;
const ENV = `KEY=${VAULTED}\nDB_PASSWORD=${PASSWORD}\n\nPORT=3000\n\nHOST=localhost\n`;
const STATE = 'git for-each-ref; git symbolic-ref HEAD; git status -s; git count-objects -v';

/** Gives the ID of a run that did this. `meanwhile` is the user's. */
async function reviewed(user, script, { meanwhile = ':', ...flags } = {}) {
  const agent = await user.begin({ review: true, ...flags });
  agent.sh(script);
  user.sh(meanwhile);
  expect(await agent.finish()).toMatchObject({ unsaved: undefined });
  fs.rmSync(agent.root, { recursive: true });
  return agent.runId;
}

const waiting = (user) => fs.readdirSync(join(user.vaultDir, 'reviews'));

function withSecrets() {
  const user = newRepository({ '.gitignore': '.env\ndist\n', a: LINES });
  user.write('.env', ENV);
  return user;
}

test('nothing arrives before apply, which brings files, commits and secrets, and can be undone', async () => {
  const user = withSecrets();
  const before = [user.contents(), user.sh(STATE)];
  const id = await reviewed(
    user,
    'sed -i s/b/B/ a; git commit -qam second; sed -i s/3000/8080/ .env; mkdir d; echo x >d/run; chmod +x d/run; ln -s a link',
  );
  const { stdout } = await user.cli(['diff']);
  expect(stdout).toMatch(/^# branch main: .*\n# {3}\w+ second\n/);
  for (const part of ['-b\n+B\n', '-PORT=3000\n+PORT=8080\n', ' KEY=__agent-vault.api-key__\n'])
    expect(stdout).toContain(part);
  expect((await user.cli(['diff', id, '--stat'])).stdout).toContain('4 files changed');
  expect([user.contents(), user.sh(STATE)]).toEqual(before);
  const stored = user.sh(`cat ${user.vaultDir}/reviews/*/*`) + stdout;
  for (const value of [VAULTED, PASSWORD]) expect(stored).not.toContain(value);

  const { status, stderr } = await user.cli(['apply']);
  expect([status, stderr]).toEqual([0, expect.stringContaining('4 files and 1 commit')]);
  expect(user.contents()).toMatchObject({
    '.env': ENV.replace('3000', '8080'),
    'd/run': '(x) x\n',
    link: '-> a',
  });
  expect(user.sh('git log --format=%s; git status -s')).toBe('second\nfirst\n?? d/\n?? link\n');
  expect(waiting(user)).toEqual([]);
  expect((await user.cli(['diff', id])).stdout).toContain('+PORT=8080\n');
  await user.cli(['undo', '--yes']);
  expect([user.contents(), user.sh('git log --format=%s')]).toEqual([before[0], 'first\n']);
});

describe('what both sides changed', () => {
  test('is merged by lines, in any encoding, with no git repository, and around secrets', async () => {
    const forms = {
      plain: (text) => Buffer.from(text),
      crlf: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
      bom: (text) => Buffer.from(`\uFEFF${text}`),
      utf16: (text) => Buffer.from(`\uFEFF${text}é\n`, 'utf16le'),
      latin1: (text) => Buffer.from(`${text}é\n`, 'latin1'),
    };
    const user = newProject({ '.env': ENV });
    const put = (side, text) =>
      Object.entries(forms).forEach(([name, form]) => side.write(name, form(text)));
    put(user, LINES);
    const agent = await user.begin({ review: true });
    put(agent, LINES.replace('a', 'agent'));
    agent.sh('sed -i s/localhost/db/ .env; chmod +x plain');
    put(user, LINES.replace('h', 'user'));
    const token = `TOKEN=${newToken()}\n`;
    user.write('.env', token + ENV);
    await agent.finish();
    expect((await user.cli(['diff'])).stdout).not.toContain('user');

    expect((await user.cli(['apply'])).status).toBe(0);
    for (const [name, form] of Object.entries(forms))
      expect(user.read(name, null)).toEqual(form(LINES.replace('a', 'agent').replace('h', 'user')));
    expect(user.contents()).toMatchObject({
      '.env': token + ENV.replace('localhost', 'db'),
      plain: expect.stringMatching(/^\(x\)/),
    });
  });

  test.each([
    ['a binary file', 'printf "\\0agent" >f', 'printf "\\0user" >f', 'f', '\0agent'],
    ['a file that the user removed', 'echo agent >f', 'rm f', 'f', 'agent'],
    ['a file where the user made a folder', 'echo agent >n', 'mkdir n; touch n/o', 'n', 'agent'],
    ['a masked line', 'sed -i s/3000/1/ .env', 'sed -i s/3000/2/ .env', '.env', 'PORT=1'],
  ])(
    "stays the user's, with the agent's kept: %s",
    { tags: 'heavy' },
    async (_, script, meanwhile, name, kept) => {
      const user = newProject({ '.env': ENV, f: 'old\n' });
      await reviewed(user, script, { meanwhile });
      const before = user.contents();
      const { status, stderr } = await user.cli(['apply']);
      expect([status, user.contents()]).toEqual([1, before]);
      expect(stderr).toContain(`conflicts in ${name}\n`);
      expect(keptBy(stderr)).toContain(kept);
    },
  );

  test('gets markers on the same lines, and stays if the agent removed it', async () => {
    const user = newRepository({ a: LINES, b: 'b\n' });
    const id = await reviewed(user, 'sed -i s/c/agent/ a; rm b; echo new >c', {
      meanwhile: 'sed -i s/c/user/ a; echo user >>b',
    });
    const { status, stderr } = await user.cli(['apply', id.slice(0, 6)]);
    expect([status, stderr]).toEqual([1, expect.stringContaining('conflicts in a, b\n')]);
    expect(user.contents()).toEqual({
      a: LINES.replace('c', `<<<<<<< yours\nuser\n=======\nagent\n>>>>>>> run ${id}`),
      b: 'b\nuser\n',
      c: 'new\n',
    });
  });

  test(
    'can become a branch after a conflict and an undo, or be applied again',
    { tags: 'heavy' },
    async () => {
      const user = newRepository({ a: LINES });
      const id = await reviewed(user, 'sed -i s/c/agent/ a; git commit -qam theirs; echo new >c', {
        meanwhile: 'sed -i s/c/user/ a; git commit -qam mine',
      });
      const before = user.contents();
      expect((await user.cli(['apply'])).status).toBe(1);
      const conflicted = user.contents();
      for (const args of [['apply'], ['apply', id], ['apply', '--branch', 'early']])
        expect((await user.cli(args)).stderr).toMatch(/No work .*waits/);

      await user.cli(['undo', '--yes']);
      expect((await user.cli(['apply'])).status).toBe(1);
      expect(user.contents()).toEqual(conflicted);
      const { stderr } = await user.cli(['undo', '--yes']);
      const hint = /agent-vault (apply .*) NAME/.exec(stderr)[1].split(' ');
      expect((await user.cli([...hint, 'main'])).stderr).toContain('exists');
      expect((await user.cli([...hint, 'fix'])).status).toBe(0);
      expect(user.sh('git show fix:a fix:c')).toBe(`${LINES.replace('c', 'agent')}new\n`);
      expect([user.contents(), waiting(user)]).toEqual([before, []]);

      expect((await user.cli(['discard', id])).status).toBe(0);
      expect(fs.readdirSync(join(user.vaultDir, 'applied'))).toEqual([]);
    },
  );

  test(
    'can become a branch after a conflict that left nothing to undo',
    { tags: 'heavy' },
    async () => {
      const user = newRepository({ f: 'old' });
      await reviewed(user, 'printf "\\0agent" >f', { meanwhile: 'printf "\\0user" >f' });
      const { stderr } = await user.cli(['apply']);
      await user.cli([.../agent-vault (apply .*) NAME/.exec(stderr)[1].split(' '), 'fix']);
      expect(user.sh('git show fix:f')).toBe('\0agent');
    },
  );

  test('is kept after an apply no longer than a history', { tags: 'heavy' }, async () => {
    const user = newRepository({ a: LINES });
    const old = await reviewed(user, 'echo >one');
    await user.cli(['apply']);
    user.sh(`touch -t 200001010000 ${user.vaultDir}/applied/${old}/review.json`);
    const id = await reviewed(user, 'echo >two');
    await user.cli(['apply']);
    expect(fs.readdirSync(join(user.vaultDir, 'applied'))).toEqual([id]);
  });

  test(
    'is merged for runs that are applied at once, whose commits all stay',
    { tags: 'heavy' },
    async () => {
      const user = newRepository({ a: LINES });
      const ids = [];
      for (const line of 'aei')
        ids.push(
          await reviewed(user, `sed -i s/${line}/${line}${line}/ a; git commit -qam ${line}`),
        );
      const refused = await user.cli(['apply']);
      for (const id of ids) expect(refused.stderr).toContain(`${id}  1 file and 1 commit, at 2`);
      expect((await user.cli(['diff'])).stderr).toContain(`this is run ${ids[2]}. Others wait`);
      const results = await Promise.all(ids.map((id) => user.cli(['apply', id])));
      expect(results.map(({ status }) => status)).toEqual([0, 0, 0]);
      expect(user.read('a')).toBe(LINES.replace(/[aei]/g, '$&$&'));
      expect(user.sh('git log --all --format=%s | sort')).toBe('a\ne\nfirst\ni\n');
    },
  );

  test(
    'does not take a user who has committed since to the branch of the agent',
    { tags: 'heavy' },
    async () => {
      const user = newRepository();
      await reviewed(user, 'git switch -qc fix; echo 1 >new; git add .; git commit -qm fix', {
        meanwhile: 'git switch -qc mine; echo 2 >a; git commit -qam second',
      });
      expect((await user.cli(['apply'])).stderr).toMatch(
        /began on main.*those of mine.*\n.*the agent switched to fix/,
      );
      expect(user.sh('git status -sb; git log -1 --format=%s fix')).toBe('## mine\n?? new\nfix\n');
    },
  );
});

test('what the host would run waits for a yes, and is named where nobody can be asked', async () => {
  const user = newRepository();
  await reviewed(user, 'echo evil >.envrc; echo fine >b');
  const terminal = user.terminal(['apply']);
  await terminal.waitFor('+evil');
  await terminal.waitFor('[y/N]');
  terminal.type('n\r');
  const { status, screen } = await terminal.done;
  expect([status, user.has('.envrc'), user.read('b')]).toEqual([0, false, 'fine\n']);
  expect(screen).toContain('you did not let it in');

  await reviewed(user, 'echo evil >.envrc');
  expect((await user.cli(['apply'])).stderr).toContain('may run what is in it: .envrc');
  await reviewed(user, 'echo {} >.mcp.json');
  expect((await user.cli(['apply', '--branch=b'])).stderr).toContain('what is in: .mcp.json');
});

test(
  "a secret that only the run knew is restored, and the agent's leftovers are saved",
  { tags: 'heavy' },
  async () => {
    const user = newRepository();
    user.write('config.js', `key = '${VAULTED}'\n`);
    const id = await reviewed(
      user,
      `echo more >>config.js; echo 2 >a; git stash -q; git worktree add -q w; echo w >w/w
     git init -q sub; cd sub; echo s >s; git add s; git commit -qm inner`,
    );
    expect((await user.cli(['diff'])).stdout).toContain('# not shown: stash/0\n');
    const { status, stderr } = await user.cli(['apply']);
    expect([status, user.read('config.js')]).toEqual([0, `key = '${VAULTED}'\nmore\n`]);
    expect(user.sh(`git show refs/agent-vault/${id}/stash/0:a`)).toBe('2\n');
    expect(user.sh(`tar -tf ${/is in (.*\.tar)/.exec(stderr)[1]}`)).toBe('./w/w\n');
    user.sh(/with: (git -C sub init.*)/.exec(stderr)[1]);
    expect(user.sh('git -C sub log --all --format=%s')).toBe('inner\n');
  },
);

describe('a branch', () => {
  test("has the agent's commits and the rest of its work, and leaves the user's state alone", async () => {
    const user = newRepository({ a: LINES, gone: '', mine: '', '.gitattributes': '*.txt text\n' });
    user.sh('echo dirty >mine; git add mine');
    const id = await reviewed(
      user,
      'echo 2 >a; git commit -qm second a; rm gone; mkdir gone; printf "x\\r\\n" >gone/x.txt; ln -s a l',
    );
    const before = [user.contents(), user.sh('git status -sb')];
    expect((await user.cli(['apply', '--branch', 'main'])).stderr).toContain('main exists');
    expect((await user.cli(['apply', '--branch', 'a..b'])).stderr).toContain("a branch's name");
    fs.rmSync(join(user.home, '.gitconfig'));
    expect((await user.cli(['apply', '--branch', 'agent/x'])).status).toBe(0);
    expect([user.contents(), user.sh('git status -sb')]).toEqual(before);
    expect(user.sh('git fsck --strict; git log --format=%s --name-status main..agent/x')).toBe(
      `Add what run ${id} left uncommitted\n\nD\tgone\nA\tgone/x.txt\nA\tl\nsecond\n\nM\ta\n`,
    );
    expect([user.sh('git show agent/x:gone/x.txt'), waiting(user)]).toEqual(['x\n', []]);
  });

  test(
    'leaves out masked and ignored files and other branches, which stay until they are discarded',
    { tags: 'heavy' },
    async () => {
      const user = withSecrets();
      user.write('config.js', `key = '${VAULTED}'\n`);
      const id = await reviewed(
        user,
        `git switch -qc other; git commit -q --allow-empty -m other; git switch -q main
       echo 1 >>config.js; echo A=1 >>.env; mkdir dist; touch dist/x dist/y; echo 2 >a`,
      );
      const { stderr } = await user.cli(['apply', '--branch=b']);
      expect(stderr).toContain(': .env, branch other, config.js, dist. ');
      expect([user.sh('git diff --name-only main b'), waiting(user)]).toEqual(['a\n', [id]]);
      expect((await user.cli(['discard', id])).status).toBe(0);
      expect((await user.cli(['apply', id])).stderr).toContain('No work of such a run waits');
    },
  );

  const COMMIT = 'git add -f leak; git commit -qm leak';
  test.each([
    ['a file', 'cp .env leak', { noMask: ['.env'] }],
    ['base64', `printf %s ${PASSWORD} | base64 >leak`, {}],
    ['an earlier commit', `echo ${VAULTED} >leak; ${COMMIT}; git rm -q leak; git commit -qm x`, {}],
    ['a message', `git commit -q --allow-empty -m ${PASSWORD}`, {}],
    ['a revealed value', 'echo just-some-words >leak', { revealed: [['k', 'just-some-words']] }],
  ])(
    'is refused for a secret in %s, which no diff shows',
    { tags: 'heavy' },
    async (_, script, flags) => {
      const user = withSecrets();
      const id = await reviewed(user, script, flags);
      const [diff, branch] = [await user.cli(['diff']), await user.cli(['apply', '--branch=b'])];
      expect([diff.stdout, branch.status]).toEqual([
        expect.stringMatching(/leak|__agent-vault/),
        1,
      ]);
      expect(branch.stderr).toContain('there is a real secret in');
      for (const value of [VAULTED, PASSWORD, btoa(PASSWORD), 'just-some-words'])
        expect(diff.stdout + branch.stderr).not.toContain(value);
      expect((await user.cli(['apply', id])).status).toBe(0);
      expect(user.sh('git log --branches --format=%s')).toBe('first\n');
    },
  );

  test(
    'is made despite a secret that git had already, and the diff names what only a commit has',
    { tags: 'heavy' },
    async () => {
      const user = newRepository({ '.env': ENV, a: 'a\n' });
      await reviewed(
        user,
        'echo A=1 >>.env; echo sly >a; git commit -qam x; echo a >a; echo B=2 >>.env',
      );
      const { stdout } = await user.cli(['diff']);
      expect(stdout).toContain('# committed, but not among the files below: a\n');
      expect(stdout).not.toContain(PASSWORD);
      await user.cli(['apply', '--branch=b']);
      expect(user.sh('git show b:.env')).toBe(`${ENV}A=1\nB=2\n`);
    },
  );

  test(
    'needs a repository, and is made for a run that changed nothing',
    { tags: 'heavy' },
    async () => {
      const user = newProject({ a: '' });
      await reviewed(user, 'git init -q; git add a; git commit -qm own');
      expect((await user.cli(['apply', '--branch=b'])).stderr).toContain('not the top of a git');
      await user.cli(['apply']);
      await reviewed(user, ':');
      expect((await user.cli(['apply', '--branch=b'])).stderr).toContain('with 0 new commits');
      expect(user.sh('git log --format=%s b')).toBe('own\n');
    },
  );
});

test(
  'an agent that wrecks its repository or its copy costs the user nothing',
  { tags: 'heavy' },
  async () => {
    const user = newRepository({ a: 'a\n', b: 'b\n' });
    await reviewed(user, 'rm -rf .git *');
    expect((await user.cli(['apply'])).stderr).toContain('changed nothing');
    await reviewed(user, 'rm -rf .git; git init -q; echo 2 >a; git add a; git commit -qm anew');
    expect((await user.cli(['apply', '--branch=b'])).stderr).toContain('removed or replaced');
    const { status, stderr } = await user.cli(['apply']);
    expect([status, user.contents()]).toEqual([0, { a: '2\n', b: 'b\n' }]);
    user.sh(/with: (git fetch.*)/.exec(stderr)[1]);
    expect(user.sh('git log --all --format=%s | sort')).toBe('anew\nfirst\n');
  },
);

test('damaged work changes nothing, and can be discarded', async () => {
  const user = newRepository();
  const id = await reviewed(user, 'echo changed >a');
  user.sh(`sed -i s/changed/chAnged/ ${user.vaultDir}/reviews/${id}/contents.bin`);
  expect((await user.cli(['apply'])).stderr).toMatch(/Cannot read .*contents.bin/);
  await user.cli(['discard', id]);
  expect([user.read('a'), waiting(user)]).toEqual(['a\n', []]);
});

test.each([
  ['after changed', false],
  ['after new', false],
  ['before changed', false],
  ['after changed', true],
  ['after gone', true],
  ['after swap', true],
  ['after update-ref', true],
])(
  'undo takes back all of an apply that is killed %s (finished by another: %s)',
  { tags: 'heavy' },
  async (at, again) => {
    const user = newRepository({ changed: '1', gone: '2', swap: '3' });
    const state = () => [user.contents(), user.sh('git rev-parse HEAD')];
    const before = state();
    const id = await reviewed(
      user,
      'echo >changed; echo >new; rm gone swap; mkdir swap; git commit -qam second',
    );
    const env = {
      NODE_OPTIONS: `--require ${join(import.meta.dirname, 'killed.cjs')}`,
      KILL_AT: at,
    };
    expect((await user.cli(['apply', id], { env })).signal).toBe('SIGKILL');
    expect((await user.cli([again ? 'apply' : 'discard', id])).status).toBe(0);
    expect((await user.cli(['undo', id, '--yes'])).status).toBe(0);
    expect(state()).toEqual(before);
  },
);
