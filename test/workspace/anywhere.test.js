// Secrets in files of any name, in a mount.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { digest } from '../../src/files/disk.ts';
import { Written } from '../../src/workspace/secrets/written.ts';
import { root, scratch } from '../support/cli.js';
import {
  harmless,
  manyFiles,
  newPassword,
  sample,
  secretFiles,
  starred,
  yaml,
} from './anywhere.js';
import { newProject } from './support.js';

const DATABASE = 'config/database.yml';

async function maskedNext(user, options) {
  const run = await user.prepare(options);
  await run.finish();
  return run.masked;
}

test('a secret is masked under any name, with an empty vault too, and output is left alone', async () => {
  const { files, shown } = secretFiles();
  const run = await newProject({ ...files, ...harmless() }).prepare({ secrets: {} });
  expect(Object.fromEntries(run.masked.map((name) => [name, starred(run.shown(name))]))).toEqual(
    shown,
  );
});

test("a build's copy of a masked file is masked, and a mount named secrets counts", async () => {
  const settings = `{ "password": "${newPassword()}" }\n`;
  const data = join(scratch(), 'secrets');
  fs.mkdirSync(data);
  fs.writeFileSync(join(data, 'db'), 'hunter2\n');
  const user = newProject({ 'app.json': settings, 'bin/Debug/app.json': settings });
  const mounts = [{ source: data, target: '/data', readOnly: true }];
  expect(await maskedNext(user, { mounts })).toEqual([
    '/data/db',
    'app.json',
    'bin/Debug/app.json',
  ]);
});

test('an edit comes back, unless the next run would miss the secret', async () => {
  const password = newPassword();
  const user = newProject({
    [DATABASE]: yaml(password),
    'other.yml': yaml(password),
    'secrets/db': 'hunter2\n',
  });
  const run = await user.prepare();
  run.edit(DATABASE, (text) => text.replace('pool: 5', 'pool: 9'));
  run.edit('other.yml', (text) => text.replace('password', 'x'));
  run.edit('secrets/db', (text) => `${text}more\n`);
  expect((await run.finish()).match(/would not recognise/g)).toHaveLength(2);
  expect([DATABASE, 'other.yml', 'secrets/db'].map((name) => user.read(name))).toEqual([
    yaml(password).replace('pool: 5', 'pool: 9'),
    yaml(password),
    'hunter2\n',
  ]);
});

describe('git', () => {
  test("a committed sample needs no mask or warning, and stays beside the user's secret", async () => {
    const [committed, user] = [sample(newPassword()) + sample('x7Kq2'), newProject()];
    user.commit({ 'a.js': committed, 'edited.js': committed, 'grown.js': committed });
    user.write('edited.js', `${committed}// more\n`);
    user.write('grown.js', `${committed}DB_PASSWORD = '${newPassword()}';\n`);
    const run = await user.prepare();
    expect(run.lines).toEqual([expect.stringMatching(/^masked grown\.js\./)]);
    expect(starred(run.shown('grown.js'))).toBe(`${committed}DB_PASSWORD = '*';\n`);
  });

  test('no ignore file, allow comment, commit or index entry lifts a mask', async () => {
    const user = newProject();
    const guesses = ['x7Kq1', 'x7Kq2', 'x7Kq3'].map(yaml).join('');
    user.commit({
      ...manyFiles(),
      '.gitignore': '*\n',
      'short.yml': guesses,
      'z.yml': yaml('none'),
    });
    user.write('short.yml', yaml('x7Kq2'));
    user.write('z.yml', yaml(`${newPassword()} # agent-vault:allow`));
    user.git('update-index', '--assume-unchanged', 'z.yml', 'short.yml');
    expect(user.git('status', '--porcelain')).toBe('');
    expect(await maskedNext(user)).toEqual(['short.yml', 'z.yml']);
  });

  test('a file that leaves git is masked, though the cache has it', async () => {
    const user = newProject();
    user.commit({ ...manyFiles(), 'lib/z/a.yml': yaml(newPassword()) });
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    onTestFinished(() => vi.useRealTimers());
    expect(await maskedNext(user)).toEqual([]);
    expect(fs.readdirSync(join(user.vaultDir, 'cache'))).toHaveLength(1);
    user.git('rm', '-q', '--cached', 'lib/z/a.yml');
    expect(await maskedNext(user)).toEqual(['lib/z/a.yml']);
  });
});

describe("the agent's own text", () => {
  test('stays as it is in later runs, also once the user has edited or renamed it', async () => {
    const [own, user] = [sample(newPassword()), newProject()];
    user.commit({ a: '' });
    const run = await user.prepare();
    for (const name of ['a.test.js', 'b.test.js']) user.write(name, own);
    user.write('test/fixtures/.env', `DB_PASSWORD=${newPassword()}\n`);
    expect(await run.finish()).toContain('a.test.js, b.test.js, test/fixtures/.env was written');
    fs.renameSync(user.path('b.test.js'), user.path('c.test.js'));
    expect(await maskedNext(user)).toEqual([]);
    user.write('a.test.js', own + sample(newPassword()));
    expect(starred((await user.prepare()).shown('a.test.js'))).toBe(own + sample('*'));
  });

  test("stays in a masked file, where no guess or prefix makes the user's secret its own", async () => {
    const [password, own] = [newPassword(), `JWT_SECRET=${newPassword()}\n`];
    const user = newProject({ '.env': `A_PASSWORD=${password}\n` });
    const run = await user.prepare();
    run.edit('.env', (text) => `${text}${own}B_PASSWORD=${password}\n`);
    user.write('guess.js', sample(password));
    await run.finish();
    const next = await user.prepare();
    expect(starred(next.shown('.env'))).toBe(`A_PASSWORD=*\n${own}B_PASSWORD=*\n`);
    next.edit('.env', (text) => text.replace('=', '=Q'));
    await next.finish();
    expect(user.read('.env')).toContain(`=Q${password}`);
    expect((await user.prepare()).shown('.env')).not.toContain(password);
  });

  test('is not what the user may have saved during the run, or what the agent only touched', async () => {
    const user = newProject({ 'shown.yml': yaml(newPassword()) });
    user.commit({ '.gitignore': 'mine.*\n', 'tracked.yml': yaml(newPassword()) });
    const run = await user.prepare({ noMask: ['shown.yml'] });
    for (const name of ['.env', DATABASE, 'mine.yml']) user.write(name, yaml(newPassword()));
    for (const name of ['shown.yml', 'tracked.yml']) fs.appendFileSync(user.path(name), '# a\n');
    user.git('rm', '-qf', '--cached', 'tracked.yml');
    await run.finish();
    expect(await maskedNext(user)).toEqual([
      '.env',
      DATABASE,
      'mine.yml',
      'shown.yml',
      'tracked.yml',
    ]);
  });

  test('is read from a record of version 1, and not from a later one', () => {
    const vaultDir = scratch();
    fs.cpSync(
      join(root, 'test/fixtures/written-1.jsonl'),
      join(vaultDir, 'written', digest('/project').slice(0, 32)),
    );
    const isOwn = new Written(vaultDir, '/project').in('/project/a.test.js');
    expect(['a sample', 'another'].map(isOwn)).toEqual([true, false]);
    fs.appendFileSync(
      join(vaultDir, 'written', digest('/project').slice(0, 32)),
      '\n{"version":2}',
    );
    expect(() => new Written(vaultDir, '/project').paths()).toThrow('a later release');
  });
});

describe('scan with no file', () => {
  async function scanned() {
    const password = newPassword();
    const user = newProject({
      [DATABASE]: yaml(password),
      'secrets/db': 'hunter2\n',
      notes: `${password}\n`,
    });
    user.commit({
      'a.js': `\n${sample(newPassword())}`,
      'b.js': `${sample(newPassword()).trim()} // agent-vault:allow\n`,
    });
    const run = await user.prepare();
    user.write('own.js', sample(newPassword()));
    await run.finish();
    const scan = async (...args) =>
      (await user.terminal(['scan', ...args]).done).screen.replaceAll('\r', '');
    return { user, scan };
  }

  test('says what would be masked, and why the rest would not', async () => {
    const { scan } = await scanned();
    expect(await scan()).toContain(
      [
        'Masked (3):',
        '  config/database.yml: line 3',
        '  notes: line 1',
        '  secrets/db: line 1',
        'Readable (3):',
        '  a.js: line 2, since git has the same',
        '  b.js: line 1, since git has the same',
        '  own.js: line 1, since the agent wrote it',
      ].join('\n'),
    );
  });

  test('obeys the project file only once it is approved', async () => {
    const { user, scan } = await scanned();
    user.write('agent-vault.yaml', 'version: 1\nno-mask: [secrets]\n');
    expect(await scan()).toMatch(/until you approve it[^]*Masked \(3\)/);
    await user.terminal(['trust', '--yes']).done;
    expect(JSON.parse(await scan('--json')).readable).toContainEqual({
      file: 'secrets/db',
      lines: [1],
      reason: 'no-mask',
    });
  });

  test('--check names every line that no comment allows', async () => {
    const { status, stdout } = await (await scanned()).user.cli(['scan', '--check']);
    expect([status, stdout.trim().split('\n').sort()]).toEqual([
      1,
      ['a.js:2', `${DATABASE}:3`, 'notes:1', 'own.js:1', 'secrets/db:1'],
    ]);
    expect(await newProject({ a: 'a\n' }).cli(['scan', '--check'])).toMatchObject({
      status: 0,
      stdout: '',
    });
  });
});
