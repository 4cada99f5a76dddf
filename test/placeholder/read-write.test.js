import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, encodeText } from '../../src/files/text.ts';
import { asStranger, canBeStranger, newUser } from '../support/cli.js';
import { runsOf } from '../support/fuzz.js';
import { generator } from './samples.js';

const VALUE = 'pä$&ss "wo/rd" $1';
const TOKEN = `ghp_${generator('cli').alnum(36)}`;
const fingerprint = (text) => createHash('sha256').update(text).digest('hex').slice(0, 8);
const unvaulted = (text) => `<agent-vault:UNVAULTED:sha256:${fingerprint(text)}>`;
const modeOf = (path) => fs.statSync(path).mode & 0o777;
const textOf = (path) => fs.readFileSync(path, 'utf8');

async function userWithSecret() {
  const user = newUser();
  await user.set('db', VALUE);
  return user;
}

test('read numbers the lines and shows placeholders', async () => {
  const user = await userWithSecret();
  user.write('.env', `A=${VALUE}\n\nB="${TOKEN}"`);
  expect(await user.cli(['read', '.env'])).toMatchObject({
    status: 0,
    stdout: `     1\tA=<agent-vault:db>\n     2\t\n     3\tB="${unvaulted(TOKEN)}"\n`,
    stderr: '',
  });
});

test.each([0, 20_000])('read shows all of a file of %i lines', async (length) => {
  const user = newUser();
  user.write('file', 'x\n'.repeat(length));
  const lines = Array.from({ length }, (_, n) => `${String(n + 1).padStart(6)}\tx\n`);
  expect(await user.cli(['read', 'file'])).toMatchObject({ status: 0, stdout: lines.join('') });
});

test('read and write work with no vault, and make none', async () => {
  const user = newUser();
  const path = user.write('.env', `B=${TOKEN}\n`);
  const { stdout } = await user.cli(['read', '--raw', '.env']);
  const written = await user.cli(['write', '.env'], { input: `A=1\n${stdout}` });
  expect(written.stdout).toBe('✓ Written .env (1 secret restored)\n');
  expect(written.stderr).toContain('1 unvaulted secret(s) restored');
  expect(textOf(path)).toBe(`A=1\nB=${TOKEN}\n`);
  expect(fs.existsSync(user.vaultDir)).toBe(false);
});

const basic = Buffer.from(`me:${VALUE}`).toString('base64');
const SAMPLE = `# café\r\nA='${VALUE}'\nB=${TOKEN}\r\nC=${encodeURIComponent(VALUE)} ${basic}`;

test.each([
  ['UTF-8', Buffer.from(SAMPLE)],
  ['UTF-8 with a BOM', Buffer.from(`\uFEFF${SAMPLE}`)],
  ['UTF-8 with a stray byte', Buffer.concat([Buffer.from([0xe9]), Buffer.from(SAMPLE)])],
  ['UTF-16LE', Buffer.from(`\uFEFF${SAMPLE}`, 'utf16le')],
  ['UTF-16BE with no BOM', Buffer.from(SAMPLE, 'utf16le').swap16()],
  ['Latin-1', Buffer.from(SAMPLE, 'latin1')],
])('a file in %s shows no secret and comes back byte for byte', async (_, bytes) => {
  const user = await userWithSecret();
  const path = user.write('file', bytes);
  const { stdout } = await user.cli(['read', '--raw', 'file']);
  expect(stdout).toMatch(
    /A='<agent-vault:db[:\w]*>'\nB=<[^>]+>\r\nC=<agent-vault:db:url> <[^>]+>$/,
  );
  const written = await user.cli(['write', 'file'], { input: stdout });
  expect(written.stdout).toBe('✓ Written file (4 secrets restored)\n');
  expect(fs.readFileSync(path)).toEqual(bytes);
});

test('any bytes that count as text survive being shown as UTF-8', () => {
  const marks = fc.constantFrom([], [0xff, 0xfe], [0xfe, 0xff], [0xef, 0xbb, 0xbf]);
  const property = fc.property(marks, fc.uint8Array(), (mark, rest) => {
    const bytes = Buffer.from([...mark, ...rest]);
    const file = decodeText(bytes);
    fc.pre(file !== undefined);
    expect(encodeText(Buffer.from(file.text).toString(), file)).toEqual(bytes);
  });
  fc.assert(property, { seed: 1, numRuns: runsOf(1000) });
});

test('write takes both spellings and encodings, and expands no value again', async () => {
  const user = await userWithSecret();
  await user.set('nested', '<agent-vault:db>');
  const content = '__agent-vault.db__ <agent-vault:db:url> <agent-vault:nested>';
  await user.cli(['write', 'new', '--content', content]);
  expect(textOf(join(user.project, 'new'))).toBe(
    `${VALUE} ${encodeURIComponent(VALUE)} <agent-vault:db>`,
  );
});

test('a new file is private only if it holds a secret', async () => {
  const user = await userWithSecret();
  await user.cli(['write', 'secret', '--content', '<agent-vault:db>']);
  await user.cli(['write', 'plain', '--content', 'text']);
  expect(modeOf(join(user.project, 'secret'))).toBe(0o600);
  expect(modeOf(join(user.project, 'plain'))).toBe(modeOf(user.write('usual', '')));
});

test("write keeps a file's mode and owner, and links, dangling or not", async () => {
  const user = await userWithSecret();
  const path = user.write('real', 'old');
  fs.chmodSync(path, 0o750);
  if (process.getuid() === 0) fs.chownSync(path, 1234, 1234);
  const { mode, uid, gid } = fs.statSync(path);
  for (const target of ['real', 'absent']) {
    fs.symlinkSync(target, join(user.project, `to-${target}`));
    await user.cli(['write', `to-${target}`, '--content', '<agent-vault:db>']);
    expect(fs.readlinkSync(join(user.project, `to-${target}`))).toBe(target);
    expect(textOf(join(user.project, target))).toBe(VALUE);
  }
  expect(fs.statSync(path)).toMatchObject({ mode, uid, gid });
});

test.skipIf(!canBeStranger)(
  "write leaves a read-only file, and someone else's, as it is",
  async () => {
    const user = newUser();
    user.write('own', 'old');
    user.write('read-only', 'old', { mode: 0o444 });
    const options = asStranger(user);
    fs.chmodSync(user.write('theirs', 'old'), 0o666);
    for (const [name, stderr, text] of [
      ['own', /^$/, 'new'],
      ['read-only', /permission denied/, 'old'],
      ['theirs', /would change its owner/, 'old'],
    ]) {
      expect((await user.cli(['write', name, '--content', 'new'], options)).stderr).toMatch(stderr);
      expect(textOf(join(user.project, name))).toBe(text);
    }
  },
);

test("read's line numbers never replace a file that has none, unless they come as --content", async () => {
  const user = await userWithSecret();
  const path = user.write('.env', `A=${VALUE}\nPORT=3000\n`);
  const { stdout: input } = await user.cli(['read', '.env']);
  expect(await user.cli(['write', '.env'], { input })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--raw'),
  });
  expect(textOf(path)).toBe(`A=${VALUE}\nPORT=3000\n`);
  for (const [args, options] of [
    [['.env', '--content', input]],
    [['.env'], { input }],
    [['new'], { input }],
  ])
    expect((await user.cli(['write', ...args], options)).status).toBe(0);
});

test('unknown keys are all named, and nothing changes', async () => {
  const user = await userWithSecret();
  const path = user.write('file', 'old');
  const input = '<agent-vault:db> <agent-vault:a> <agent-vault:constructor:url> <agent-vault:a>';
  expect(await user.cli(['write', 'file'], { input })).toMatchObject({
    status: 1,
    stdout: '',
    stderr:
      '✗ Error: Secret "a" not found in vault\n' +
      '  To add it, the user should run: agent-vault set a\n' +
      '  Also missing: "constructor" → agent-vault set constructor\n',
  });
  expect(textOf(path)).toBe('old');
});

test('an unvaulted placeholder that matches no value, or two, changes nothing', async () => {
  // The first two numbers that collide, counting from 0.
  const [twin, other] = [`${TOKEN}123045`, `${TOKEN}68874`];
  expect(fingerprint(twin)).toBe(fingerprint(other));
  const user = newUser();
  const original = `A=${twin}\nB=${other}\n`;
  const path = user.write('file', original);
  for (const input of [unvaulted(twin), unvaulted('other')]) {
    const { status, stderr } = await user.cli(['write', 'file'], { input });
    expect(status).toBe(1);
    expect(stderr).toContain(`Could not restore ${input}`);
    expect(textOf(path)).toBe(original);
  }
});

test('an unvaulted placeholder for a file that is missing says so', async () => {
  const { status, stderr } = await newUser().cli(['write', 'new.env'], { input: unvaulted(TOKEN) });
  expect(status).toBe(1);
  expect(stderr).toContain('new.env does not exist');
});

test('a secret that was vaulted after the read is still restored', async () => {
  const user = newUser();
  const path = user.write('file', TOKEN);
  await user.set('github', TOKEN);
  await user.cli(['write', 'file'], { input: `A=${unvaulted(TOKEN)}` });
  expect(textOf(path)).toBe(`A=${TOKEN}`);
});

test.each([
  ['an empty pipe', Buffer.from(TOKEN), '', 'Stdin was empty'],
  ['text that Latin-1 lacks', Buffer.from('café', 'latin1'), '日本', 'is in Latin-1'],
  ['binary content', Buffer.from('old'), Buffer.from([1, 0, 0, 0]), 'The content is binary'],
  ['text over a binary file', Buffer.from([1, 0, 0, 0]), 'new', 'is a binary file'],
])('write refuses %s, and the file stays', async (_, bytes, input, message) => {
  const user = newUser();
  const path = user.write('file', bytes);
  const { status, stderr } = await user.cli(['write', 'file'], { input });
  expect(status).toBe(1);
  expect(stderr).toContain(message);
  expect(fs.readFileSync(path)).toEqual(bytes);
});

test.each([
  ['absent', '✗ File not found: absent\n'],
  ['.', 'it is a folder'],
  ['binary', 'is a binary file'],
  ['huge', 'larger than the limit of 32 MiB'],
])('read says why it will not show %s', async (name, message) => {
  const user = newUser();
  user.write('binary', Buffer.from([1, 0, 0, 0]));
  fs.truncateSync(user.write('huge', ''), 2 ** 30);
  const { status, stdout, stderr } = await user.cli(['read', name]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toContain(message);
});

test("the vault's files are neither shown nor written, by any path", async () => {
  const user = await userWithSecret();
  const key = join(user.vaultDir, 'vault.key');
  const before = textOf(key);
  fs.symlinkSync(key, join(user.project, 'soft'));
  fs.linkSync(key, join(user.project, 'hard'));
  fs.symlinkSync(user.vaultDir, join(user.project, 'folder'));
  for (const path of [key, 'soft', 'hard', 'folder/vault.json', 'folder/new']) {
    for (const command of ['read', 'write']) {
      const { status, stdout, stderr } = await user.cli([command, path], { input: 'x' });
      expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
      expect(stderr).toContain("is one of the vault's own files");
    }
  }
  expect(textOf(key)).toBe(before);
});

test('with a damaged vault, read shows nothing', async () => {
  const user = await userWithSecret();
  user.write('file', VALUE);
  fs.writeFileSync(join(user.vaultDir, 'vault.json'), '{');
  expect(await user.cli(['read', 'file'])).toMatchObject({ status: 1, stdout: '' });
});
