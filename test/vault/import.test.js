import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { planImport } from '../../src/vault/import.ts';
import { parseDotenv } from '../../src/vault/dotenv.ts';
import { newUser } from '../support/cli.js';
import { converse, frozen, userWithVault, valuesOf } from './support.js';

const TEXT = `export OPENAI_KEY=välue#0001 # staging
PORT=3000
ACCENTS="first line
$second line"
NODE_ENV=production
`;
const VALUES = { 'openai-key': 'välue#0001', accents: 'first line\n$second line' };
const YES = ['[Y/n]', '\r'];

function importing(user, content, flags, ...answers) {
  user.write('.env', content);
  return converse(user, ['import', '.env', ...flags], ...answers);
}

test('import previews names, never values, and then stores', async () => {
  const user = userWithVault();
  expect((await importing(user, TEXT, [], YES)).screen).toBe(`Found 4 entries:

  OPENAI_KEY → openai-key
  ACCENTS    → accents (overwrite)
  PORT       → (skip: too short (4 chars))
  NODE_ENV   → (skip: common value)

Import 2 secrets? [Y/n] \n✓ Imported 2 secrets\n`);
  expect(valuesOf(user)).toEqual({ ...frozen.expected, ...VALUES });
});

test.each([
  ['a byte-order mark and CRLF', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(TEXT, 'utf16le').swap16()],
])('a file with %s imports like a clean one', async (_, content) => {
  const user = newUser();
  await importing(user, content, [], YES);
  expect(valuesOf(user)).toEqual(VALUES);
});

test.each(['n\r', '\x03', '\x04'])('the answer %j stores nothing', async (keys) => {
  const user = newUser();
  expect((await importing(user, TEXT, [], ['[Y/n]', keys])).screen).toContain('Cancelled');
  expect(existsSync(user.vaultDir)).toBe(false);
});

test('--min-length lets shorter values in', async () => {
  const user = newUser();
  await importing(user, 'PIN=1234\nEMPTY=', ['--min-length', '0'], ['Import 1 secret?', '\r']);
  expect(valuesOf(user)).toEqual({ pin: '1234' });
});

test('bad lines are reported by number, without their text', async () => {
  const text = 'A=value-0001 #0002\nvalue 0003\nB="value-0004\n';
  const { screen } = await importing(newUser(), text, [], YES);
  expect(screen).toContain('Lines 2, 3: cannot be read');
  expect(screen).toContain('Line 1: " #" starts a comment');
  expect(screen).not.toContain('000');
});

test.each([
  ['No entries found', 0, '# nothing\n', []],
  ['No entries found', 1, 'no assignment here', []],
  ['neither a .env file nor an envelope', 1, '{"a": "value-0001"}', []],
  ['Nothing to import', 0, 'PORT=80', []],
  ['binary file', 1, Buffer.from([1, 0, 0, 2, 3]), []],
  ['Line 2: not plain ASCII', 1, Buffer.from('# é\nA=välue-0001', 'latin1'), []],
  ['Nothing to import', 0, Buffer.from('PORT=80 # é', 'latin1'), []],
  ['limit of 1 MiB', 1, 'A='.padEnd(2 ** 20 + 1, 'x'), []],
  ['Expected an integer', 1, TEXT, ['--min-length', 'many']],
])('import says "%s" and exits %i without a question', async (message, status, content, flags) => {
  const result = await importing(newUser(), content, flags);
  expect(result).toEqual({ status, screen: expect.stringContaining(message) });
});

test('the bare import that write advises takes the only .env file, and names several', async () => {
  const user = newUser();
  expect((await converse(user, ['import'])).screen).toMatch(
    /no \.env files[^]*agent-vault set KEY/,
  );
  user.write('.env', TEXT);
  user.write('.env.example', 'OPENAI_KEY=put-yours-here');
  expect((await converse(user, ['import'], YES)).screen).toMatch(/^Reading \.env\n/);
  expect(valuesOf(user)).toEqual(VALUES);
  user.write('my api/.env', TEXT);
  expect(await converse(user, ['import'])).toEqual({
    status: 1,
    screen: expect.stringContaining("import .env\n  agent-vault import 'my api/.env'\n"),
  });
});

test('a missing file is named', async () => {
  const result = await converse(newUser(), ['import', 'none']);
  expect(result).toEqual({ status: 1, screen: '✗ File not found: none\n' });
});

test.each([
  ['_A_B_=value-0001', ['a-b']],
  ['__=value-0001', ['no letter or digit in its name']],
  ['A_B=value-0001\na.b=value-0002', ['line 2 has the same key', 'a-b']],
  ['A=<agent-vault:a>', ['holds a placeholder']],
  ['A=<agent-vault:UNVAULTED:sha256:0123abcd>', ['holds a placeholder']],
  ['A=db://me:__agent-vault.a__@db', ['holds a placeholder']],
  ['A=db://me:__agent-vault.a.url__@db', ['holds a placeholder']],
  ['A=__agent-vault.UNVAULTED.sha256.0123abcd__', ['holds a placeholder']],
])('%j is planned as %j', (text, fates) => {
  const plan = planImport(parseDotenv(text).entries, 8);
  expect(plan.map(({ key, skip }) => skip ?? key)).toEqual(fates);
});
