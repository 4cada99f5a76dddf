import fs from 'node:fs';
import { join } from 'node:path';
import { toJsonSchema } from '@valibot/to-json-schema';
import Ajv from 'ajv';
import { format, resolveConfig } from 'prettier';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { projectFile } from '../../src/project/schema.ts';
import { runFlags } from '../../src/run/flags.ts';
import { newApiUser } from '../support/api.js';
import { root } from '../support/cli.js';
import { withEngine } from '../support/sandbox.js';
import { newStarter, starting, stripeKey } from './support.js';

const FILE = 'agent-vault.yaml';
const TEXT =
  '# café\ncommand: [curl, -s, "http://agent-vault.internal/"]\nallow:\n  - one.example.com\n';
const newUser = (text = TEXT) => starting(newApiUser(), { [FILE]: text });
const allowedBy = async (user, ...flags) => {
  const { stdout, stderr } = await user.cli(['run', '--config', FILE, ...flags]);
  return stdout ? JSON.parse(stdout).allowed : stderr;
};

test('the JSON Schema is that of the fields, and the example in the manual passes both', async () => {
  const path = join(root, 'docs/agent-vault.schema.json');
  const schema = { title: FILE, ...toJsonSchema(projectFile, { errorMode: 'ignore' }) };
  const text = await format(JSON.stringify(schema), {
    ...(await resolveConfig(path)),
    filepath: path,
  });
  await expect(text).toMatchFileSnapshot(path);
  const [, example] = /```yaml\n([^]*?)```/.exec(
    fs.readFileSync(join(root, 'docs/start/project-file.md'), 'utf8'),
  );
  const validate = new Ajv({ strict: false }).compile(schema);
  expect([validate(parse(example)), validate({ alow: [] }), validate({ egress: 'no' })]).toEqual([
    true,
    false,
    false,
  ]);
  expect(await newUser(example).cli(['trust', '--yes'])).toMatchObject({ status: 0 });
});

test('every flag of start has a field', () => {
  const plural = { secret: 'secrets', service: 'services', mount: 'mounts', package: 'packages' };
  const flags = Object.keys(runFlags).filter((flag) => flag !== 'config');
  expect(Object.keys(projectFile.entries).sort()).toEqual(
    [...flags.map((flag) => plural[flag] ?? flag), 'command', 'version'].sort(),
  );
});

test('it counts only as it was last approved, and run reads it only with --config', async () => {
  const user = newUser();
  expect(await allowedBy(user)).toMatch(
    /counts only once you have approved[^]*agent-vault trust\n/,
  );
  expect(await user.cli(['start'])).toMatchObject({
    status: 125,
    stderr: expect.stringContaining('agent-vault trust'),
  });
  expect(await user.cli(['trust'])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('let the agent reach one.example.com'),
  });
  expect((await user.cli(['trust', '--yes'], { env: { AGENT_VAULT_RUN: 'x' } })).status).toBe(1);
  await user.cli(['trust', '--yes']);
  expect(await allowedBy(user, '--allow', 'flag.example.com')).toEqual([
    'one.example.com',
    'flag.example.com',
  ]);
  expect(
    JSON.parse((await user.sh('curl -s http://agent-vault.internal/')).stdout).allowed,
  ).toEqual([]);

  user.write(FILE, TEXT.replace('one.', 'two.'));
  expect(await allowedBy(user)).toContain('counts only once');
  expect((await user.cli(['trust', '--yes'])).stdout).toMatch(
    /\+ let the agent reach two\.[^]*- no longer: let the agent reach one\./,
  );
  user.write(FILE, TEXT);
  expect(await allowedBy(user)).toContain('counts only once');
});

test('an approval does not outlast the file, or a mount that has come to lead elsewhere', async () => {
  const user = newUser('mounts: ["data:/data"]\nmask: ["*.db"]\n');
  fs.mkdirSync(user.at('data'));
  await user.cli(['trust', '--yes']);
  fs.rmdirSync(user.at('data'));
  fs.symlinkSync(user.tmp, user.at('data'));
  expect((await user.cli(['start', 'true'])).stderr).toContain('counts only once');
  expect((await user.cli(['trust'])).stdout).toContain(
    `read and CHANGE ${user.tmp}, which is OUTSIDE the project`,
  );
  fs.rmSync(user.at(FILE));
  expect((await user.cli(['start', 'true'])).stderr).toContain('which you had approved, is gone');
  expect((await user.cli(['trust', '--yes'])).stdout).toContain('no longer: show as empty *.db');
});

test('what it grants is shown as text, whatever is in it', async () => {
  const { stdout } = await newUser('image: "a\\e[2Kb"\nno-firewall: true\n').cli(['trust']);
  expect(stdout).toContain('use the image a\\u{1b}[2Kb');
  expect(stdout).toContain('WARNING: turn the firewall OFF');
});

test.each([
  ['a byte-order mark and CRLF', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
])('one with %s works like a clean one', async (_, content) => {
  const user = newUser(content);
  await user.cli(['trust', '--yes']);
  expect(await allowedBy(user)).toEqual(['one.example.com']);
});

test.each([
  ['allow: []\nalow: []\n', 'line 2: alow is not a field here'],
  ['\nallow:\n  - a b\n', 'line 3: allow[0] must be a host'],
  [`secrets:\n  - KEY=${stripeKey()}\n`, 'line 2: secrets[0] must be NAME@HOST'],
  [`env:\n  - API_KEY=${stripeKey()}\n`, 'line 2: env[0] must hold no secret'],
  ['overview: no\n', 'line 1: overview must be true or false'],
  ['allow:\n\t- a.example\n', 'line 2: this has a tab'],
  ['version: 2\n', 'line 1: version must be 1'],
  [`# ${'x'.repeat(70_000)}`, 'at most 64 KiB'],
])('a fault is named with its line, and no value: %#', async (text, message) => {
  const { status, stderr } = await newUser(text).cli(['start']);
  expect([status, stderr]).toEqual([125, expect.stringContaining(message)]);
  expect(stderr).not.toContain(stripeKey());
});

withEngine('under start', () => {
  test('it is approved at the prompt, gives the command, and flags overrule it', async () => {
    const user = newStarter({
      [FILE]:
        'command: [sh, -c, "echo said $A$B; pwd"]\nenv: [A=file, B=kept]\nlayout: workspace\nsecrets: [ABSENT@api.example.com]\n',
    });
    const terminal = user.terminal(['start']);
    await terminal.waitFor('set A=file');
    await terminal.waitFor('Approve?');
    terminal.type('y\r');
    expect((await terminal.done).screen).toMatch(
      /said filekept\s+\/workspace[^]*ABSENT has no value/,
    );
    expect((await user.cli(['start', '--env', 'A=flag', '--layout=host'])).stdout).toBe(
      `said flagkept\n${user.project}\n`,
    );
  });

  test('setup is offered once', async () => {
    const user = newStarter({ '.env': `STRIPE_SECRET_KEY=${stripeKey()}\n` });
    const terminal = user.terminal(['start', 'true']);
    await terminal.waitFor('Save that');
    terminal.type('n\r');
    expect(await terminal.done).toMatchObject({
      status: 0,
      screen: expect.stringContaining('agent-vault setup'),
    });
    expect((await user.terminal(['start', 'true']).done).screen).not.toContain('STRIPE');
  });
});
