// The test bed has no registry, so .ci/run installs first and names the folder in INSTALLED_PACKAGE.
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { has, root, scratch, start } from '../support/cli.js';
import { engine, newSandboxUser } from '../support/sandbox.js';

const folder = process.env.INSTALLED_PACKAGE;

describe.skipIf(!folder).each([
  ['tarball', 'node_modules/.bin'],
  ['global', 'bin'],
  ['git', 'node_modules/.bin'],
])('installed from %s', (way, bins) => {
  const run = (user, [bin, ...args], options) =>
    start(join(folder, way, bins, bin), args, { cwd: user.project, env: user.env, ...options })
      .done;

  test('both programs, both plugins, the catalog and run work', async () => {
    const user = newApiUser();
    user.write('.env', `KEY=${TOKEN}\n`);
    await run(user, ['agent-vault', 'set', 'key', '--stdin'], { input: TOKEN });
    for (const [line, output] of [
      ['agent-vault read --raw .env', 'KEY=<agent-vault:key>'],
      ['agent-vault self-test', '... ok'],
      ['agent-vault service catalog', 'github'],
      ['agent-vault run --help', '--isolation'],
      ['agent-vault run --secret KEY@example.com -- printenv KEY', '__agent-vault.key__'],
      ['qev self-test', '... ok'],
    ]) {
      expect(await run(user, line.split(' ')), line).toMatchObject({
        status: 0,
        stderr: '',
        stdout: expect.stringContaining(output),
      });
    }
  });

  test.skipIf(!engine)('the images build from its files, and a sandbox starts', async () => {
    const user = newSandboxUser();
    const built = await run(user, ['agent-vault', 'image', 'build']);
    expect([built.status, built.stdout.split('\n')[0]]).toEqual([0, engine.image]);
    expect((await run(user, ['agent-vault', 'run', '--', 'whoami'])).stdout).toBe('claude\n');
  });

  test.skipIf(way === 'global')(
    'the library exports what the manual says, with its types',
    async () => {
      // Another user may have installed it.
      const cwd = scratch();
      for (const name of ['node_modules', 'package.json'])
        symlinkSync(join(folder, way, name), join(cwd, name));
      const program = `import * as all from 'agent-vault';
      import { decryptVaultV2, encryptVaultV2 } from 'agent-vault/envelope';
      const vault = await encryptVaultV2({ plaintext: 'text', password: 'phrase', opslimit: 1, memlimit: 2 ** 23 });
      const exitCode = await all.startRun({ command: ['false'], isolation: 'host' }).exitCode;
      console.log(Object.keys(all).join(), await decryptVaultV2({ vault, password: 'phrase' }), exitCode);`;
      writeFileSync(join(cwd, 'program.ts'), program);
      const { stdout } = await start(process.execPath, ['--input-type=module'], {
        cwd,
        input: program,
        env: newApiUser().env,
      }).done;
      expect(stdout).toBe(
        'decryptVaultV2,encryptVaultV2,generatePassphrase,rewrapVaultV2,runSelfTest,startRun text 1\n',
      );
      const tsc = [
        join(root, 'node_modules/typescript/bin/tsc'),
        '--noEmit',
        '--strict',
        '--module',
        'nodenext',
        '--typeRoots',
        join(root, 'node_modules/@types'),
        '--types',
        'node',
        'program.ts',
      ];
      expect(await start(process.execPath, tsc, { cwd }).done).toMatchObject({
        status: 0,
        stdout: '',
      });
    },
  );
});

test.skipIf(!has('curl'))("the manual's example starts runs from a program", async () => {
  const apis = [await startApi(), await startApi()];
  const user = newApiUser({ API_KEY: TOKEN });
  const args = [
    join(root, 'docs/examples/orchestrate.js'),
    ...apis.map(({ port }) => `https://localhost:${port}/`),
  ];
  const { stdout, stderr } = await start(process.execPath, args, {
    cwd: user.project,
    env: user.env,
  }).done;
  const answer = { exitCode: 0, output: expect.stringContaining('Bearer ***') };
  expect([stderr, JSON.parse(stdout)]).toMatchObject(['', [answer, answer]]);
  expect(apis.map(({ seen }) => seen[0].headers.authorization)).toEqual([
    `Bearer ${TOKEN}`,
    `Bearer ${TOKEN}`,
  ]);
  expect((await user.log()).map(({ run }) => run).sort()).toEqual(
    JSON.parse(stdout)
      .map(({ run }) => run)
      .sort(),
  );
});
