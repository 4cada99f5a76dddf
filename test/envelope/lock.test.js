import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newUser } from '../support/cli.js';
import { once, PHRASE, read, shell, twice, unlock } from './support.js';

const QUICK = 'qev lock -s quick';
const typed = (keys) => ['Ctrl-D', keys];

test.each(['qev', 'av'])('%s locks piped text and gives it back exactly', async (bin) => {
  const user = newUser();
  const text = '\uFEFFnaïve 東京\r\n\nno line end';
  const phrase = ' contraseña 鍵🔑 ';
  user.write('in', text);
  const line = `cat in | ${bin} lock -s quick -o a.vault >said 2>log && ${bin} unlock a.vault | cat >out`;
  const { status, screen } = await shell(user, line, ...twice(phrase), once(phrase));
  expect(status).toBe(0);
  expect(screen).toBe('Phrase: \r\nPhrase (confirm): \r\nPhrase: \r\n');
  expect(read(user, 'said')).toBe('');
  expect(read(user, 'log')).toBe('locking with quick preset ...\nwrote a.vault\n');
  expect(read(user, 'out')).toBe(text);
  expect(await unlock(read(user, 'a.vault'), phrase)).toBe(text);
});

test.each([
  ['', 'strong', 'self', 4, 96],
  ['-s quick --mode share', 'quick', 'share', 1, 32],
  ['--strength vault', 'vault', 'self', 6, 128],
])(
  'lock %s prints only the envelope on stdout',
  { tags: 'heavy' },
  async (flags, preset, mode, opslimit, mib) => {
    const user = newUser();
    const { screen } = await shell(user, `echo text | qev lock ${flags} >out`, ...twice());
    expect(screen).toContain(`locking with ${preset} preset`);
    const kdf = { opslimit, memlimit: mib * 2 ** 20 };
    expect(JSON.parse(read(user, 'out'))).toMatchObject({ mode, kdf });
  },
);

test('typed text ends with Ctrl-D, and the last Enter is no part of it', async () => {
  const user = newUser();
  await shell(user, `${QUICK} -o a`, typed('one\rtwo\r\x04'), ...twice());
  expect(await unlock(read(user, 'a'))).toBe('one\ntwo');
});

test.runIf(process.platform === 'linux')('a line that the terminal cut is refused', async () => {
  // node-pty drops what follows the first 4 KiB that are unread as a program ends.
  const line = `stty -echo; ${QUICK}`;
  const { status, screen } = await shell(newUser(), line, typed(`${'x'.repeat(5000)}\r\x04`));
  expect(status).toBe(1);
  expect(screen).toContain('Pipe the text');
});

test.each([
  ['UTF-16', Buffer.from('\uFEFFKEY=é\r\n', 'utf16le')],
  ['big-endian UTF-16', Buffer.from('\uFEFFKEY=é\r\n', 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from('KEY=é\r\n', 'utf16le')],
])('text in %s is locked as UTF-8, with a note', { tags: 'heavy' }, async (_, bytes) => {
  const user = newUser();
  user.write('in', bytes);
  const { screen } = await shell(user, `${QUICK} -o a <in`, ...twice());
  expect(screen).toContain('from UTF-16 to UTF-8');
  expect(await unlock(read(user, 'a'))).toBe('KEY=é\r\n');
});

test.each([
  ["printf '\\x89PNG\\0\\1' | qev lock", /binary.*base64/],
  ["printf 'a\\0b' | qev lock", /binary.*base64/],
  ["printf '\\xff\\xfe\\0\\x80' | qev lock", /binary.*base64/],
  ["printf 'caf\\xe9' | qev lock", /Save text as UTF-8/],
  ['qev lock </dev/null', /empty/],
  ['qev lock </dev/zero', /limit of 256 KiB/],
  ['qev lock -o no/folder', /Cannot write no\/folder: no such file/],
  ['qev lock -o .', /not a regular file/],
  ["qev lock -o ''", /not the name of a file/],
  ['mkfifo pipe; qev lock -o pipe', /not a regular file/],
])('%s is refused before a phrase is asked', async (line, reason) => {
  const { status, screen } = await shell(newUser(), line);
  expect(status).toBe(1);
  expect(screen).toMatch(/^qev: error: .+\r\n$/);
  expect(screen).toMatch(reason);
});

test('text of exactly 256 KiB goes through pipes both ways', { tags: 'heavy' }, async () => {
  const user = newUser();
  user.write('in', 'x'.repeat(256 * 1024));
  const line = `cat in | ${QUICK} | cat >a; qev unlock a | cmp - in`;
  expect((await shell(user, line, ...twice(), once())).status).toBe(0);
});

test('an existing file is replaced after a yes', async () => {
  const user = newUser();
  user.write('a', 'older');
  await shell(user, `echo text | ${QUICK} -o a`, ['[y/N]', 'y\r'], ...twice());
  expect(await unlock(read(user, 'a'))).toBe('text\n');
});

const yes = ['[y/N]', 'y\r'];
test.each([
  ['was kept', [['[y/N]', '\r']]],
  ['Phrases do not match', [yes, once(), once('other', '(confirm)')]],
  ['The phrase is empty', [yes, once('')]],
  ['Cancelled', [yes, once(), ['(confirm): ', '\x03']]],
])('an existing file stays whole: %s', async (reason, answers) => {
  const user = newUser();
  user.write('a', 'older');
  const { status, screen } = await shell(user, `echo text | ${QUICK} -o a`, ...answers);
  expect(status).toBe(1);
  expect(screen).toContain(reason);
  expect(read(user, 'a')).toBe('older');
  expect(readdirSync(user.project)).toEqual(['a']);
});

test('an existing file stays whole when there is room for only part of the new one', async () => {
  const user = newUser();
  user.write('a', 'older');
  user.write('in', 'x'.repeat(9000));
  const { status, screen } = await shell(user, `ulimit -f 4; ${QUICK} -o a <in`, yes, ...twice());
  expect(read(user, 'a')).toBe('older');
  expect(status).toBe(1);
  expect(screen).toContain('Cannot write a');
});

test('Ctrl-C at the prompt restores the terminal', async () => {
  const user = newUser();
  const line = `stty -g >before; echo text | ${QUICK} -o a; stty -g >after`;
  const { screen } = await shell(user, line, ['Phrase: ', `${PHRASE}\x03`]);
  expect(screen).toBe('Phrase: \r\nqev: error: Cancelled\r\n');
  expect(read(user, 'after')).toBe(read(user, 'before'));
  expect(existsSync(`${user.project}/a`)).toBe(false);
});
