import { expect, test } from 'vitest';
import { newUser } from '../support/cli.js';
import { generator } from './samples.js';

async function userWithFiles() {
  const user = newUser();
  await user.set('note', 'two\nlines of it');
  user.write('leaky', `two\nlines of it\nTOKEN=${generator('scan').alnum(32)}\n`);
  user.write('clean', 'TOKEN=<agent-vault:note>\n');
  user.write('image', Buffer.from([1, 0, 0, 0]));
  return user;
}

async function onTerminal(user, args) {
  const { screen } = await user.terminal(['scan', ...args]).done;
  return screen.replaceAll('\r', '');
}

test('scan of a folder says how to scan the project', async () => {
  expect(await newUser().cli(['scan', '--check', '.'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/it is a folder\n.*none for the whole project/),
  });
});

test('scan is for a person', async () => {
  const { status, stdout, stderr } = await newUser().cli(['scan', 'file']);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toContain('requires an interactive terminal (TTY)');
});

test("scan lists secrets by the file's own line numbers", async () => {
  const user = await userWithFiles();
  expect(await onTerminal(user, ['leaky'])).toMatch(
    /^Vaulted \(1\):\n {2}line 1: matches "note"\nUnvaulted suspects \(1\):\n {2}line 3: UNVAULTED:sha256:\w{8}\n/,
  );
  expect(await onTerminal(user, ['leaky', 'clean'])).toContain(
    '\n\nclean\nVaulted (0):\n  (none)\nUnvaulted suspects (0):\n  (none)\n',
  );
});

test('scan --json gives an object for one file and a list for several', async () => {
  const user = await userWithFiles();
  const leaky = {
    file: 'leaky',
    vaulted: [{ line: 1, key: 'note', type: 'vaulted' }],
    unvaulted_suspects: [
      { line: 3, key: expect.stringMatching(/^UNVAULTED:/), type: 'unvaulted-suspect' },
    ],
  };
  expect(JSON.parse(await onTerminal(user, ['leaky', '--json']))).toEqual(leaky);
  expect(JSON.parse(await onTerminal(user, ['--json', 'leaky', 'clean']))).toEqual([
    leaky,
    { file: 'clean', vaulted: [], unvaulted_suspects: [] },
  ]);
});

test('scan --check needs no terminal, prints only places, and fails on a finding', async () => {
  const user = await userWithFiles();
  const check = (...files) => user.cli(['scan', '--check', ...files]);
  expect(await check('clean', 'leaky')).toMatchObject({ status: 1, stdout: 'leaky:1\nleaky:3\n' });
  expect(await check('clean', 'image')).toMatchObject({ status: 0, stdout: '' });
  expect(await check('clean', 'absent')).toMatchObject({
    status: 1,
    stderr: '✗ File not found: absent\n',
  });
});

test('scan --check passes a line that has an allow comment, and nothing else heeds one', async () => {
  const user = newUser();
  const random = generator('allow');
  const [first, second] = [random.alnum(32), random.alnum(32)];
  const key = `-----BEGIN PRIVATE KEY-----\n${random.base64(48)}\n-----END PRIVATE KEY-----`;
  const allowed = `TOKEN=${first} # agent-vault:allow\r\nkey = """${key}""" // agent-vault:allow\n`;
  user.write('allowed', allowed);
  user.write('mixed', `${allowed}TOKEN=${second}\nTOKEN=${second} <agent-vault:allow>`);
  const check = (file) => user.cli(['scan', '--check', file]);
  expect(await check('allowed')).toMatchObject({ status: 0, stdout: '' });
  expect(await check('mixed')).toMatchObject({ status: 1, stdout: 'mixed:5\nmixed:6\n' });
  expect(await onTerminal(user, ['allowed'])).toContain('Unvaulted suspects (2)');
  const { stdout } = await user.cli(['read', '--raw', 'allowed']);
  expect(stdout.match(/<agent-vault:UNVAULTED:/g)).toHaveLength(2);
});
