import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratch } from '../support/cli.js';
import { filesIn, newPrivateKey, newProject, newToken, PASSWORD, VAULTED } from './support.js';

const ENV = `API_KEY=${VAULTED}\nDB_PASSWORD=${PASSWORD}\nPORT=3000\n`;

describe('which files are masked', () => {
  test('a mask has placeholders for vaulted and unvaulted secrets, and one line names it', async () => {
    const run = await newProject({ '.env': ENV }).prepare();
    expect(run.shown('.env')).toMatch(
      /^API_KEY=__agent-vault\.api-key__\nDB_PASSWORD=__agent-vault\.UNVAULTED\.sha256\.\w{8}__\nPORT=3000\n$/,
    );
    expect(run.lines).toEqual([
      expect.stringMatching(/^masked \.env\..*agent-vault import \.env$/),
    ]);
  });

  test('a file is masked for what the detector finds, or for a known value', async () => {
    const secret = {
      '.env.production': `TOKEN=${newToken()}\n`,
      '.netrc': `machine example.com login me password ${PASSWORD}\n`,
      '.npmrc': `//example.com/:_authToken=${PASSWORD}\n`,
      'deploy/id_ed25519': newPrivateKey(),
      'fixture.js': `const token = '${newToken()}';\n`,
      'infra/prod.auto.tfvars': `db_password = "${PASSWORD}"\n`,
      'notes.md': `The key is ${btoa(VAULTED)}\n`,
      'service-account.json': JSON.stringify({ private_key: newPrivateKey() }),
    };
    const run = await newProject({
      ...secret,
      '.env.example': 'API_KEY=your-key-here\n',
      'node_modules/a/.env': ENV,
      'image.png': `\0\0\0${VAULTED}`,
    }).prepare();
    expect(run.masked).toEqual(Object.keys(secret));
  });

  test('each --mount is searched, be it a folder or a file, and stays read-only', async () => {
    const data = scratch();
    fs.writeFileSync(join(data, '.env'), ENV);
    const user = newProject({ 'app/.env': ENV });
    const run = await user.prepare({
      mounts: [
        { source: data, target: '/data', readOnly: true },
        { source: join(data, '.env'), target: '/one', readOnly: false },
        { source: user.path('app'), target: '/again', readOnly: false },
      ],
    });
    expect(run.masked).toEqual(['/again/.env', '/data/.env', '/one', 'app/.env']);
    expect(run.readOnly).toEqual(['/data/.env']);
  });

  test('--mask shows files as empty, and --no-mask exempts them', async () => {
    const user = newProject({
      '.env': ENV,
      'test/.env': ENV,
      'a/b/store.p12': '\0binary',
      'private/deep/notes.txt': 'mine',
      'private/readme.txt': 'anyone',
      'vendor/licence.dat': 'paid for',
    });
    const run = await user.prepare({
      mask: ['*.p12', './private/', 'vendor/*.dat', 'typo'],
      noMask: ['test', 'readme.*'],
    });
    const emptied = ['a/b/store.p12', 'private/deep/notes.txt', 'vendor/licence.dat'];
    expect(run.masked).toEqual(['.env', ...emptied]);
    expect(run.readOnly).toEqual(emptied);
    expect(emptied.map(run.shown)).toEqual(['', '', '']);
    expect(run.unmatched).toEqual(['typo']);
    await expect(user.prepare({ mask: [''] })).rejects.toThrow('--mask takes a glob');
  });

  test('every hard link is masked, and every folder on the way is pinned', async () => {
    const user = newProject({ 'a/b/.env': `DB_PASSWORD=${PASSWORD}\n`, 'node_modules/x': '' });
    for (const name of ['plain.txt', 'node_modules/y'])
      fs.linkSync(user.path('a/b/.env'), user.path(name));
    const run = await user.prepare();
    expect(run.masked).toEqual(['a/b/.env', 'node_modules/y', 'plain.txt']);
    expect(run.copyOf('plain.txt')).toBe(run.copyOf('a/b/.env'));
    expect(run.pinned).toEqual(['a', 'a/b', 'node_modules']);
  });

  test('the file behind a linked .env is masked, also after the agent removes the link', async () => {
    const user = newProject({ 'dist/local.txt': `DB_PASSWORD=${PASSWORD}\n` });
    expect((await user.prepare()).masked).toEqual([]);
    fs.symlinkSync('dist/local.txt', user.path('.env'));
    expect((await user.prepare()).masked).toEqual(['dist/local.txt']);
    fs.rmSync(user.path('.env'));
    expect((await user.prepare()).masked).toEqual(['dist/local.txt']);
  });

  test('links to the outside, pipes, huge files and odd names do no harm', async () => {
    const user = newProject({ 'odd\x1b[2J\n$(x)/.env': ENV, 'huge.env': '' });
    fs.truncateSync(user.path('huge.env'), 2 ** 33);
    fs.writeFileSync(join(user.home, 'outside'), ENV);
    fs.symlinkSync('../outside', user.path('.env'));
    fs.symlinkSync('.', user.path('loop'));
    execFileSync('mkfifo', ['.npmrc', '.envrc', '.git'].map(user.path));
    const run = await user.prepare();
    expect(run.masked).toEqual(['.envrc', '.npmrc', 'odd\x1b[2J\n$(x)/.env']);
    expect(run.lines).toEqual([
      expect.stringContaining('over 1 MiB: huge.env'),
      expect.stringContaining(String.raw`import 'odd\u{1b}[2J\u{a}$(x)/.env'`),
      expect.stringContaining('nothing from the pipe .envrc, .npmrc'),
    ]);
  });

  test('a program that waits to write to a pipe is not woken by the search', async () => {
    const user = newProject();
    execFileSync('mkfifo', [user.path('queue')]);
    const writer = spawn('sh', ['-c', 'echo ready; echo job >queue'], { cwd: user.project });
    onTestFinished(() => void writer.kill());
    await once(writer.stdout, 'data');
    expect((await user.prepare()).masked).toEqual([]);
    expect(execFileSync('cat', [user.path('queue')], { timeout: 20_000 }).toString()).toBe('job\n');
  });

  test.skipIf(process.getuid() === 0)('a folder that the agent closed stops the run', async () => {
    const user = newProject({ 'app/.env': ENV });
    fs.chmodSync(user.path('app'), 0);
    onTestFinished(() => fs.chmodSync(user.path('app'), 0o755));
    await expect(user.prepare()).rejects.toThrow('Cannot search app for secrets');
    expect((await user.prepare({ noMask: ['app'] })).masked).toEqual([]);
  });

  test('too many masks are an error, not a few left out', async () => {
    const user = newProject();
    for (let i = 0; i <= 1000; i++) user.write(`logs/${i}`, VAULTED);
    await expect(user.prepare()).rejects.toThrow('1001 files would be masked');
  });
});

describe('secrets in git', () => {
  test('a committed secret is left and warned of, also in an edited file or under --mask', async () => {
    const user = newProject({ 'new.env': ENV });
    user.commit({ '.env': ENV, 'edited.env': ENV, 'grown.env': ENV, 'a.bin': '\0' });
    user.write('edited.env', `${ENV}DEBUG=1\n`.replaceAll('\n', '\r\n'));
    user.write('grown.env', `${ENV}TOKEN=${newToken()}\n`);
    const run = await user.prepare({ mask: ['*.bin'] });
    expect(run.masked).toEqual(['grown.env', 'new.env']);
    expect(run.lines[1]).toMatch(/^WARNING: .* from git: \.env, a\.bin, edited\.env$/);
  });

  test('a committed mask or a forged index does not pass for a committed secret', async () => {
    const user = newProject({ '.env': ENV });
    user.commit({ '.env': (await user.prepare()).shown('.env') });
    user.write('.env', ENV);
    user.git('update-index', '--assume-unchanged', '.env');
    expect(user.git('status', '--porcelain')).toBe('');
    expect((await user.prepare()).masked).toEqual(['.env']);
    const absent = user.git('hash-object', '.env').trim();
    user.git('update-index', '--cacheinfo', `100644,${absent},.env`);
    expect((await user.prepare()).masked).toEqual(['.env']);
    user.git('hash-object', '-w', '.env');
    expect((await user.prepare()).masked).toEqual([]);
  });

  test('a repository that the agent cannot see does not count', async () => {
    const user = newProject();
    user.commit({ '.env': ENV });
    fs.renameSync(user.path('.git'), join(user.home, 'elsewhere'));
    user.write('.git', 'gitdir: ../elsewhere\n');
    expect(user.git('show', 'HEAD:.env')).toBe(ENV);
    expect((await user.prepare()).masked).toEqual(['.env']);
  });

  test("git on the host runs nothing from the workspace's config", async () => {
    const user = newProject();
    user.commit({ '.env': ENV });
    const marker = join(user.home, 'ran');
    user.git('config', 'core.fsmonitor', `touch ${marker}; false`);
    expect((await user.prepare()).lines.join()).toContain('from git: .env');
    expect(fs.existsSync(marker)).toBe(false);
    user.git('status');
    expect(fs.existsSync(marker)).toBe(true);
  });
});

describe("the vault's folder", () => {
  const manyFiles = () =>
    Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`src/${i}.js`, `later-value-${i}.`]));
  const letFilesSettle = () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    onTestFinished(() => vi.useRealTimers());
  };

  test('is not made for a small project with nothing to mask', async () => {
    const user = newProject();
    user.commit({ 'index.js': '' });
    letFilesSettle();
    expect(await (await user.prepare()).finish()).toBe('');
    expect(fs.existsSync(user.vaultDir)).toBe(false);
  });

  test('holds no secret during a run, and only the cache after it', async () => {
    const user = newProject({ '.env': ENV, ...manyFiles() });
    letFilesSettle();
    const run = await user.prepare();
    const stored = filesIn(user.vaultDir).map((path) => fs.readFileSync(path, 'latin1'));
    expect(stored).toHaveLength(3);
    expect(stored.join()).not.toMatch(new RegExp(`${VAULTED}|${PASSWORD}`));
    await run.finish();
    expect(filesIn(user.vaultDir)).toEqual([expect.stringContaining('/cache/')]);
  });

  test('its cache hides neither a changed file nor a new secret, and may be damaged', async () => {
    const user = newProject({ ...manyFiles(), 'same-size': 'x'.repeat(VAULTED.length) });
    fs.utimesSync(user.path('same-size'), 1, 1);
    letFilesSettle();
    expect((await user.prepare()).masked).toEqual([]);
    const [cache] = filesIn(user.vaultDir);
    const { ctimeMs } = fs.statSync(user.path('same-size'));
    while (fs.statSync(user.path('same-size')).ctimeMs === ctimeMs)
      fs.utimesSync(user.write('same-size', VAULTED), 1, 1);
    expect((await user.prepare()).masked).toEqual(['same-size']);
    expect((await user.prepare({ secrets: { b: 'later-value-7.' } })).masked).toEqual(['src/7.js']);
    fs.writeFileSync(cache, 'cut');
    expect((await user.prepare()).masked).toEqual(['same-size']);
  });
});
