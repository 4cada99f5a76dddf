import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPlugins } from '../../src/cli/plugins.ts';
import { canBeStranger, newUser, root, scratch, start, stranger } from '../support/cli.js';

test.each([
  [['set', 'key', 'Value-0001', '--stdin']],
  [['set', 'key', '--stdin', '--value=Value-0001']],
  [['set', 'key', '--stdin', '-Value-0001']],
  [['set', 'Value-0001', '--stdin']],
  [['sett', 'key', 'Value-0001']],
  [['sett', 'key', 'Value-0001', '--help']],
  [['Value-0001']],
  [['help', 'Value-0001']],
  [['service', 'Value-0001']],
])('a usage error gives a next step and never repeats a value: %j', async (args) => {
  const { status, stdout, stderr } = await newUser().cli(args);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toMatch(/^✗ .+\n {2}\S.+\n$/);
  expect(stderr).not.toContain('Value-0001');
});

test.each(['MADEUP1234SECRET5678', 'madeupsecretvalue', 'MADE_UP0123456789', 'JBSWYDPEHPKPXPJBSW'])(
  "a value in a variable's place is not repeated: %s",
  async (value) => {
    for (const args of [
      ['run', '--secret', `${value}@example.com`, '--', 'true'],
      ['set', 'key', '--from-env', value],
    ]) {
      const { stderr } = await newUser().cli(args);
      expect(stderr).toContain('is not set');
      expect(stderr.toLowerCase()).not.toContain(value.toLowerCase().slice(-8));
    }
  },
);

test.each([
  [['service', 'ad', 'github'], 'agent-vault service --help'],
  [['run', '--', 'echo hi'], 'sh -c'],
  [['run', '--secret', 'S3_API_KEY@example.com', '--', 'true'], 'agent-vault set s3-api-key'],
])('a slip is told its own cure: %j', async (args, hint) => {
  expect((await newUser().cli(args)).stderr).toContain(hint);
});

test.each([[[]], [['run']], [['service', 'add']]])(
  'help as a word is --help: %j',
  async (words) => {
    const user = newUser();
    const { stdout } = await user.cli([...words, '--help']);
    expect(await user.cli(['help', ...words])).toMatchObject({ status: 0, stdout });
  },
);

test('help lists each command and topic once, under its job, with its summary', async () => {
  const { stdout } = await newUser().cli(['--help']);
  const names = (await loadPlugins('agent-vault'))
    .flatMap(({ commands }) => commands)
    .flatMap(({ id, hidden }) => (hidden ? [] : id.split(':')[0]));
  expect(stdout.match(/(?<=^ {2})[a-z-]+(?= {2,}[A-Z])/gm).sort()).toEqual(
    [...new Set(names)].sort(),
  );
  expect(stdout).toMatch(/^RUN AN AGENT\n {2}start /m);
});

test('help shows on a terminal', async () => {
  const { status, screen } = await newUser().terminal(['--help']).done;
  expect(status).toBe(0);
  expect(screen).toContain('Put a secret in the vault');
});

test.skipIf(!canBeStranger)('a user who is not in /etc/passwd can run it', async () => {
  const { stdout } = await newUser().cli(['--version'], stranger);
  expect(stdout).toMatch(/^agent-vault \d/);
});

test.each(['read', 'run', 'list'])('`%s` has a cache that V8 takes', async (command) => {
  const spy = `const vm = require('node:vm');
    vm.Script = class extends vm.Script {
      constructor(...given) { console.log(super(...given).cachedDataRejected); }
    };
    const { chooseFor, entry } = require('./dist/loader.cjs');
    chooseFor('${command}');
    entry('src/cli/main');`;
  const args = ['--input-type=commonjs', '--eval', spy];
  expect((await start(process.execPath, args, { cwd: root }).done).stdout).toBe('false\n');
});

test("the program runs from V8's cache of it, and as well from a cache that V8 refuses", async () => {
  const copy = scratch();
  for (const part of ['bin', 'dist', 'package.json'])
    cpSync(join(root, part), join(copy, part), { recursive: true });
  const spy = `const vm = require('node:vm');
    vm.Script = class extends vm.Script {
      constructor(...given) { console.log(super(...given).cachedDataRejected); }
    };
    require('./dist/src/cli/main.cjs').main('qev', ['--version']);`;
  const output = async () =>
    (await start(process.execPath, ['--input-type=commonjs', '--eval', spy], { cwd: copy }).done)
      .stdout;
  const cache = join(copy, `dist/program.${process.version}-${process.arch}.cache`);
  expect(await output()).toMatch(/^false\nqev \d/);
  expect(readFileSync(cache).includes(join(root, 'dist'))).toBe(false);
  writeFileSync(cache, 'made by another V8');
  expect(await output()).toMatch(/^true\nqev \d/);
  rmSync(cache);
  expect(await output()).toMatch(/^undefined\nqev \d/);
});
