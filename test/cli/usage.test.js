import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { canBeStranger, newUser, root, scratch, start, stranger } from '../support/cli.js';

test.each([
  [['set', 'key', 'Value-0001', '--stdin']],
  [['set', 'key', '--stdin', '--value=Value-0001']],
  [['set', 'key', '--stdin', '-Value-0001']],
  [['set', 'Value-0001', '--stdin']],
  [['sett', 'key', 'Value-0001']],
  [['sett', 'key', 'Value-0001', '--help']],
  [['Value-0001']],
])('a usage error gives a next step and never repeats a value: %j', async (args) => {
  const { status, stdout, stderr } = await newUser().cli(args);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toMatch(/^✗ .+\n {2}\S.+\n$/);
  expect(stderr).not.toContain('Value-0001');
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
  writeFileSync(cache, 'made by another V8');
  expect(await output()).toMatch(/^true\nqev \d/);
  rmSync(cache);
  expect(await output()).toMatch(/^undefined\nqev \d/);
});
