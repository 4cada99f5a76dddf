import { expect, test } from 'vitest';
import { newUser } from '../support/cli.js';
import { converse, userWithVault, valuesOf } from '../vault/support.js';

test('a list with no vault says so, on stderr alone', async () => {
  expect(await newUser().cli(['vault', 'credential', 'list'])).toMatchObject({
    status: 0,
    stdout: '',
    stderr: expect.stringMatching(/there is no vault in .*agent-vault set KEY\n$/),
  });
});

test.each(['credential', 'creds'])('vault %s list is list', async (word) => {
  const { stdout } = await userWithVault().cli(['vault', word, 'list']);
  expect(stdout.trim().split('\n').sort()).toEqual(['accents', 'example-key', 'two-lines']);
});

test("vault credential get is get, by a variable's name too", async () => {
  const { status, screen } = await converse(userWithVault(), [
    'vault',
    'creds',
    'get',
    'TWO_LINES',
  ]);
  expect(status).toBe(0);
  expect(screen).toMatch(/prints no value.*\nKey: +two-lines\n/);
});

test('vault credential delete asks about each key', async () => {
  const user = userWithVault();
  const args = ['vault', 'credential', 'delete', 'TWO_LINES', 'accents'];
  await converse(user, args, ['"two-lines"? [y/N]', 'n\r'], ['"accents"? [y/N]', 'y\r']);
  expect(Object.keys(valuesOf(user))).toEqual(['example-key', 'two-lines']);
});

test.each([
  ['vault credential set STRIPE_KEY=Value-0001 Value-0001', 'agent-vault set stripe-key'],
  ['vault creds get Value-0001', 'terminal'],
  ['vault creds delete STRIPE_KEY', 'terminal'],
  ['vault creds list --reveal', 'agent-vault get KEY --reveal'],
  ['vault create Value-0001', 'AGENT_VAULT_DIR'],
  ['vault proposal approve 1 A=Value-0001', 'agent-vault allow --denied'],
  ['vault Value-0001', 'run, service and credential'],
  ['vault service Value-0001', 'agent-vault service --help'],
  ['vault --vault=Value-0001 service list', 'AGENT_VAULT_DIR'],
  ['service list --vault Value-0001', 'AGENT_VAULT_DIR'],
  ['vault run --vault Value-0001 -- true', 'AGENT_VAULT_DIR'],
  ['run --role admin -- true', '--service NAME'],
  ['auth login', 'no server or login'],
  ['catalog', 'agent-vault service catalog'],
])('%s names what to use, and repeats no value', async (line, hint) => {
  const { status, stdout, stderr } = await newUser().cli(line.split(' '));
  expect({ status, stdout }).toEqual({ status: line.includes(' -- ') ? 125 : 1, stdout: '' });
  expect(stderr).toContain(hint);
  expect(stderr).not.toMatch(/value-0001/i);
});

test("--vault after -- is the command's own", async () => {
  const { stdout } = await newUser().cli(['vault', 'run', '--', 'echo', '--vault']);
  expect(stdout).toBe('--vault\n');
});
