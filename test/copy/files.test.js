import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesIn, keptBy, newToken, PASSWORD, VAULTED } from '../workspace/support.js';
import { newProject, newRepository } from './support.js';

const ENV = `API_KEY=${VAULTED}\nDB_PASSWORD=${PASSWORD}\nPORT=3000\n`;
const PLACEHOLDER = '__agent-vault.api-key__';
const holdsNoSecret = (agent) => {
  for (const secret of [VAULTED, PASSWORD]) expect(agent.received().includes(secret)).toBe(false);
};

describe.each(['user', 'agent'])('what the %s does reaches the other side', (who) => {
  test('files, folders, renames, deletions, links, the executable bit and any name', async () => {
    const user = newProject({
      old: '1',
      gone: '2',
      'dir/inner': '3',
      tool: '4',
      swap: '5',
      'flat/x': '6',
    });
    const agent = await user.begin();
    const hands = who === 'user' ? user : agent;
    hands.sh(String.raw`mv old new; rm gone; mv dir moved; chmod +x tool; mkdir -p empty/deep
      ln -s /nowhere link; rm swap; mkdir swap; echo 7 >swap/in; rm -r flat; echo 8 >flat
      for name in $'caf\xe9' $'two\nlines' 'é 😀' -rf 'back\slash' __proto__x; do echo 9 >"./$name"; done`);
    const expected = hands.contents();
    await agent.sync();
    expect([user.contents(), agent.contents()]).toEqual([expected, expected]);
    expect(Object.keys(expected)).toContain('caf\xe9');
    expect((await agent.finish()).notices).toBe('');
  });

  test('a file keeps its time, and one that is saved unchanged is not written', async () => {
    const user = newProject({ same: 'same', edited: '' });
    fs.utimesSync(user.path('same'), 1e9, 1e9);
    const agent = await user.begin();
    const [from, to] = who === 'user' ? [user, agent] : [agent, user];
    const untouched = fs.statSync(to.path('same'));
    from.sh('printf same >same; echo new >edited; touch -d @1200000000 edited');
    await agent.sync();
    expect(fs.statSync(to.path('same'))).toMatchObject({
      mtimeMs: 1e12,
      ctimeMs: untouched.ctimeMs,
    });
    expect(fs.statSync(to.path('edited')).mtimeMs).toBe(1.2e12);
  });

  test('a file of several megabytes', { tags: 'heavy' }, async () => {
    const user = newProject({ large: randomBytes(3 * 2 ** 20) });
    const agent = await user.begin();
    const bytes = randomBytes(5 * 2 ** 20 + 1);
    (who === 'user' ? user : agent).write('large', bytes);
    await agent.sync();
    expect([user, agent].map((side) => side.read('large', null).equals(bytes))).toEqual([
      true,
      true,
    ]);
  });
});

describe('on the way in', () => {
  test('a file is masked that is there at first, that appears, or that changes', async () => {
    const user = newProject({ '.env': ENV, 'notes.md': '', 'node_modules/a/x.js': VAULTED });
    const agent = await user.begin();
    expect(agent.notices()).toMatch(/^masked \.env, node_modules\/a\/x\.js\..*import \.env$/);
    const token = newToken();
    user.write('notes.md', `Try ${btoa(VAULTED)}\n`);
    user.write('app/.env.local', `TOKEN=${token}\n`);
    await agent.sync();
    expect(agent.read('.env')).toMatch(
      /^API_KEY=__agent-vault.api-key__\nDB_PASSWORD=__agent-vault/,
    );
    expect(agent.read('notes.md')).toBe('Try __agent-vault.api-key.base64__\n');
    expect(agent.read('app/.env.local')).toContain('UNVAULTED');
    expect(agent.received().includes(token)).toBe(false);
    holdsNoSecret(agent);
  });

  test("an editor's drafts, a copy, a hard link and a new name do not give an unvaulted secret away", async () => {
    const user = newProject({
      '.env': `DB_PASSWORD=${PASSWORD}\n`,
      'a.env': 'DB_PASSWORD=hunter22x\n',
    });
    const agent = await user.begin({ secrets: {} });
    user.sh(`cp .env sedAb12Cd; cp .env '#.env#'; ln .env linked; cp a.env weak.txt; mv a.env moved.txt
      (printf 'b0VIM\\0'; cat .env) >.env.swp; printf 'b0VIM\\0NEW=unsaved-secret' >.b.env.swp`);
    await agent.sync();
    for (const name of ['sedAb12Cd', '#.env#', 'linked', 'weak.txt', 'moved.txt'])
      expect(agent.read(name)).toContain('UNVAULTED');
    for (const secret of [PASSWORD, 'hunter22x', 'unsaved-secret'])
      expect(agent.received().includes(secret)).toBe(false);
  });

  test(
    'a large notebook is masked, and a database or a name with a secret is withheld and named',
    { tags: 'heavy' },
    async () => {
      const cell = `{"source": ["print(1)\\n"], "outputs": ["${'A'.repeat(1000)}"]},\n`;
      const notebook = `${cell.repeat(6000)}{"source": ["key = \\"${VAULTED}\\""]}`;
      const user = newProject({
        'big.ipynb': notebook,
        'wide.bin': Buffer.concat([Buffer.from([0, 0, 1]), Buffer.from(VAULTED, 'utf16le')]),
        // The value lies across the end of the first piece that is read.
        'seam.bin': Buffer.concat([
          Buffer.alloc(2 ** 20 - 5),
          Buffer.from(VAULTED),
          Buffer.alloc(2 ** 20),
        ]),
        'clean.bin': Buffer.alloc(2 ** 21),
        [`${VAULTED}.txt`]: '',
      });
      const sql =
        'import sqlite3,sys; db=sqlite3.connect("app.db"); db.execute("create table t as select ? k",[input()]); db.commit()';
      execFileSync('python3', ['-c', sql], { cwd: user.project, input: VAULTED });
      fs.symlinkSync(VAULTED, user.path('link'));
      const agent = await user.begin();
      expect(Object.keys(agent.contents()).sort()).toEqual(['big.ipynb', 'clean.bin']);
      expect(agent.notices()).toContain(
        `withheld ${PLACEHOLDER}.txt, app.db, link, seam.bin, wide.bin`,
      );
      expect(agent.received().includes(VAULTED.slice(0, 5))).toBe(false);
      await agent.does('sed -i 1s/print/show/ big.ipynb; echo mine >app.db');
      expect(user.read('big.ipynb') === notebook.replace('print', 'show')).toBe(true);
      expect(keptBy((await agent.finish()).notices)).toBe('mine\n');
      expect(user.read('app.db')).toContain(VAULTED);
    },
  );

  test('a file that gains a secret which cannot be masked leaves the copy', async () => {
    const user = newProject({ 'app.db': '\0', other: '' });
    const agent = await user.begin();
    user.write('app.db', `\0\0${VAULTED}`);
    await agent.sync();
    expect([agent.has('app.db'), user.has('app.db')]).toEqual([false, true]);
  });

  test('a pipe is not carried or opened, and one with a usual name gets its cure', async () => {
    const user = newProject({ a: '' });
    user.sh('mkfifo .env other');
    const agent = await user.begin();
    expect(agent.contents()).toEqual({ a: '' });
    expect(agent.notices()).toMatch(/the pipe \.env\..*--secrets-from.*\n.*not carried: other$/);
    agent.sh('echo A=1 >.env; mkfifo own');
    expect(keptBy((await agent.finish()).notices)).toBe('A=1\n');
    expect([fs.statSync(user.path('.env')).isFIFO(), user.has('own')]).toEqual([true, false]);
  });

  test('--mask shows a file as empty and keeps it so, --no-mask exempts one, and a linked .env masks its target', async () => {
    const user = newProject({
      'key.p12': 'bytes',
      'test/.env': ENV,
      'local.txt': `TOKEN=${newToken()}\n`,
    });
    user.sh('ln -s local.txt .env');
    const agent = await user.begin({ mask: ['*.p12'], noMask: ['test'] });
    expect(agent.contents()).toMatchObject({
      'key.p12': '',
      'test/.env': ENV,
      'local.txt': expect.stringContaining('UNVAULTED'),
    });
    await agent.does('rm key.p12 .env');
    expect((await agent.finish()).notices).toContain('removed key.p12, but yours stays');
    expect((await user.begin()).read('local.txt')).toContain('UNVAULTED');
  });

  test('a secret that is vaulted during the run gets the placeholder that works', async () => {
    const user = newProject({ '.env': ENV });
    const agent = await user.begin();
    agent.secrets['db-password'] = PASSWORD;
    await agent.sync();
    expect(agent.read('.env')).toContain('DB_PASSWORD=__agent-vault.db-password__');
  });
});

describe('on the way out', () => {
  test.each([
    ['sed -i', 'sed -i s/3000/8080/ .env'],
    ['perl -pi', 'perl -pi -e s/3000/8080/ .env'],
    ['a rename over it', 'sed s/3000/8080/ .env >new; mv new .env'],
  ])('%s edits a masked file, which keeps its secrets and its mode', async (_, edit) => {
    const user = newProject({ '.env': ENV });
    fs.chmodSync(user.path('.env'), 0o640);
    const agent = await user.begin();
    await agent.does(edit);
    expect(user.contents()).toEqual({ '.env': ENV.replace('3000', '8080') });
    expect(fs.statSync(user.path('.env')).mode & 0o777).toBe(0o640);
    expect((await agent.finish()).notices).toMatch(/secrets restored: \.env$/);
  });

  test.each([
    ['UTF-8 with a BOM and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['Latin-1', (text) => Buffer.from(`${text}# größe\n`, 'latin1')],
  ])('an edit comes back byte for byte in %s', async (_, save) => {
    const user = newProject({ '.env': save(ENV) });
    const agent = await user.begin();
    await agent.does(String.raw`perl -pi -e 's/(=\0?)3(\0?0\0?0\0?0)/${'${1}'}4$2/' .env`);
    expect(user.read('.env', null)).toEqual(save(ENV.replace('3000', '4000')));
    expect(agent.read('.env', 'latin1').replaceAll('\0', '')).toContain(PLACEHOLDER);
  });

  test.each([
    ['moved away', 'mv .env aside', 'mv aside .env'],
    ['emptied', 'cp .env aside; : >.env', 'cat aside >.env; rm aside'],
  ])(
    'a masked file that is %s and put back has its secrets again, also after a kill',
    async (_, away, back) => {
      for (const content of [`KEY=${VAULTED}\n`, ENV]) {
        const user = newProject({ '.env': content, other: '' });
        await user.set('api-key', VAULTED);
        const agent = await user.begin();
        await agent.does(away);
        expect(user.read('aside')).toContain(PLACEHOLDER);
        await agent.kill();
        agent.sh(back);
        await agent.finish();
        expect(user.contents()).toEqual({ '.env': content, other: '' });
      }
    },
  );

  test('a file that the agent creates keeps its placeholders, and the hint fills them in', async () => {
    const user = newProject({ '.env': `KEY=${VAULTED}\n` });
    await user.set('api-key', VAULTED);
    const agent = await user.begin();
    await agent.does('cp .env .env.test');
    expect(user.read('.env.test')).toBe(`KEY=${PLACEHOLDER}\n`);
    expect((await agent.finish()).notices).toContain('agent-vault write .env.test < .env.test');
    await user.cli(['write', '.env.test'], { input: user.read('.env.test') });
    expect(user.read('.env.test')).toBe(`KEY=${VAULTED}\n`);
  });

  test.each([
    ['removes it', 'rm .env', 'removed .env, but yours stays, since it holds a secret'],
    ['blanks it', ': >.env', 'drops a secret'],
    ['makes it a link', 'ln -sf other .env', 'holds a secret'],
    ['makes it a folder', 'rm .env; mkdir .env; echo x >.env/x', 'left as it is'],
    ['hides it from the detector', 'sed -i s/DB_PASSWORD=// .env', 'would not recognise'],
  ])('a secret that exists nowhere else stays if the agent %s', async (_, script, notice) => {
    const user = newProject({ '.env': `DB_PASSWORD=${PASSWORD}\n`, other: '' });
    const agent = await user.begin();
    await agent.does(script);
    expect((await agent.finish()).notices).toContain(notice);
    expect(user.read('.env')).toBe(`DB_PASSWORD=${PASSWORD}\n`);
  });

  test('of the files that hold a secret, the last one that is masked for its own sake stays', async () => {
    const line = `DB_PASSWORD=${PASSWORD}\n`;
    const user = newProject({ '.env': line, '.env.bak': line, 'notes.txt': line, other: '' });
    const agent = await user.begin();
    await agent.does('rm .env .env.bak');
    expect(Object.keys(user.contents()).sort()).toEqual(['.env', 'notes.txt', 'other']);
  });

  test('rm -rf dist works, with secrets in its text and in its binaries', async () => {
    const user = newProject({
      '.env': ENV,
      'dist/.env': ENV,
      'dist/js/app.js': `a="${VAULTED}",b="${PASSWORD}",token="${newToken()}"`,
      'dist/app.wasm': `\0asm\0${VAULTED}`,
    });
    const agent = await user.begin();
    await agent.does('rm -rf dist');
    expect(user.contents()).toEqual({ '.env': ENV });
  });

  test("if both sides changed a file, the user's stays on both, and one line says where the agent's is", async () => {
    const user = newProject({ both: '', 'dir/old': '' });
    const agent = await user.begin();
    user.sh('echo user >both; rm -r dir');
    await agent.does('echo agent >both; echo new >dir/new');
    const expected = { both: 'user\n', dir: null, 'dir/new': 'new\n' };
    expect([user.contents(), agent.contents()]).toEqual([expected, expected]);
    const { notices } = await agent.finish();
    expect([notices.split('\n').length, keptBy(notices)]).toEqual([1, 'agent\n']);
  });

  test(
    'a file that conflicts again and again gets one line, and one at the end for its last version',
    { tags: 'heavy' },
    async () => {
      const user = newProject({ both: '', other: '' });
      const agent = await user.begin();
      for (const n of [1, 2, 3]) {
        user.write('both', `user ${n}`);
        await agent.does(`echo agent ${n} >both`);
      }
      const [first, last, ...more] = (await agent.finish()).notices.split('\n');
      expect([
        keptBy(first),
        fs.readFileSync(/The last is (.*)/.exec(last)[1], 'utf8'),
        more,
      ]).toEqual(['agent 1\n', 'agent 3\n', []]);
    },
  );

  test('a new file with an unvaulted placeholder gets no hint that would fail', async () => {
    const agent = await newProject({ '.env': ENV }).begin();
    agent.sh('cp .env .env.test');
    expect((await agent.finish()).notices).toMatch(
      /secrets: \.env\.test\. Not all are in the vault/,
    );
  });

  test('two runs on one project lose nothing', async () => {
    const user = newProject({ shared: '' });
    const agents = [await user.begin(), await user.begin()];
    agents.forEach((agent, n) =>
      agent.sh(`echo ${n} >shared; echo ${n} >own-${n}; echo new-${n} >new`),
    );
    const ends = await Promise.all(agents.map((agent) => agent.finish()));
    const kept = filesIn(join(user.vaultDir, 'edits'))
      .filter((path) => !path.endsWith('paths.txt'))
      .map((path) => fs.readFileSync(path, 'utf8'));
    expect([user.read('shared'), user.read('new'), ...kept].sort()).toEqual([
      '0\n',
      '1\n',
      'new-0\n',
      'new-1\n',
    ]);
    expect([user.read('own-0'), user.read('own-1'), ...ends.map(({ unsaved }) => unsaved)]).toEqual(
      ['0\n', '1\n', undefined, undefined],
    );
  });
});

describe('--private', () => {
  test('each side keeps its own ignored folders, also those made during the run', async () => {
    const user = newRepository({ '.gitignore': 'node_modules/\n', 'app/index.js': '' });
    user.write('node_modules/native', 'mac');
    const agent = await user.begin({ private: ['node_modules'] });
    expect(agent.has('node_modules')).toBe(false);
    await agent.does(
      'mkdir node_modules app/node_modules; echo linux | tee node_modules/native >app/node_modules/x',
    );
    expect([
      user.read('node_modules/native'),
      agent.read('node_modules/native'),
      user.has('app/node_modules'),
    ]).toEqual(['mac', 'linux\n', false]);
    expect(await agent.finish()).toMatchObject({ notices: '', files: 0 });
  });

  test("the agent cannot get at the user's by editing .gitignore", { tags: 'heavy' }, async () => {
    const user = newRepository({ '.gitignore': 'data\n', a: '' });
    user.write('data/customers', 'not shown');
    const first = await user.begin({ private: ['data'] });
    await first.does(': >.gitignore');
    await first.finish();
    const second = await user.begin({ private: ['data'] });
    expect([first.has('data'), second.has('data'), second.notices()]).toEqual([
      false,
      false,
      expect.stringContaining('data stays private'),
    ]);
    expect((await user.begin()).read('data/customers')).toBe('not shown');
  });

  test('a glob that matches no folder is named', async () => {
    const agent = await newProject({ 'node_modules/a': '' }).begin({
      private: ['node_modules', 'node_module'],
    });
    expect(agent.notices()).toBe('--private node_module matches no folder yet');
  });

  test('a folder that git does not ignore is carried, and named', { tags: 'heavy' }, async () => {
    const user = newRepository({ 'build/script.sh': '1' });
    const agent = await user.begin({ private: ['build'] });
    await agent.does('echo 2 >build/script.sh; mkdir -p src/build; echo 3 >src/build/new');
    await agent.kill();
    agent.sh('echo 4 >src/build/late');
    expect((await agent.finish()).notices).toContain(
      'despite --private, since git does not ignore it: build',
    );
    expect(
      ['build/script.sh', 'src/build/new', 'src/build/late'].map((name) => user.read(name)),
    ).toEqual(['2\n', '3\n', '4\n']);
  });
});
