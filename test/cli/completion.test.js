import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bash } from '../../src/cli/completion/bash.ts';
import { fish } from '../../src/cli/completion/fish.ts';
import { menusOf } from '../../src/cli/completion/menus.ts';
import { zsh } from '../../src/cli/completion/zsh.ts';
import { binPath, has, newUser, startOnTerminal } from '../support/cli.js';

/** How to start each with no settings, and to make ^T show the line between marks and clear it. */
const SHELLS = {
  bash: {
    script: bash,
    args: ['--norc', '--noprofile'],
    setUp: `set -u; unset HISTFILE; bind '"\\C-t": "\\C-aecho \\"<\\"\\"<\\C-e>>\\"\\C-m"'`,
  },
  zsh: {
    script: zsh,
    args: ['-f'],
    setUp: `bindkey -e; show() { print -r "<""<$BUFFER>>"; BUFFER= }; zle -N show; bindkey '^T' show`,
  },
  fish: {
    script: fish,
    args: ['--no-config'],
    setUp: `bind \\ct 'echo "<""<"(commandline)">>"; commandline ""'`,
  },
};

/** Gives a function that types a line and a tab, and gives what the line has become. */
async function openShell(name, user, install) {
  for (const file of ['notes.txt', 'strange.txt']) user.write(file, '');
  const program = `#!/bin/sh\nexec '${process.execPath}' '${binPath()}' "$@"`;
  writeFileSync(join(user.tmp, 'agent-vault'), program, { mode: 0o755 });
  const env = { ...user.env, TERM: 'xterm', PATH: `${user.tmp}:${user.env.PATH}` };
  const shell = startOnTerminal(name, SHELLS[name].args, { cwd: user.project, env, cols: 400 });
  shell.type(`${install}; ${SHELLS[name].setUp}; echo "set""tled"\r`);
  await shell.waitFor('settled');
  return async (line) => {
    const from = shell.screen().length;
    const shown = () => /<<agent-vault (.*?) ?>>/.exec(shell.screen().slice(from))?.[1];
    shell.type(`agent-vault ${line}\t\x14`);
    await expect.poll(shown).toBeDefined();
    return shown();
  };
}

async function expectAll(complete, lines) {
  for (const [typed, added] of lines) expect(await complete(typed)).toBe(typed + added);
}

const LATER = {
  topics: [],
  commands: [
    {
      id: 'start',
      summary: 'It\'s `odd`: $(touch ran) \\ "text"',
      strict: false,
      usage: 'start [FLAGS] [COMMAND [ARGS...]]',
      flags: {
        registries: { type: 'boolean', allowNo: true, summary: "don't [stop]: $HOME" },
        mode: { type: 'option', char: 'm', options: ['quick', 'slow'] },
        unlisted: { type: 'option', hidden: true },
      },
    },
    { id: 'unlisted', hidden: true },
  ],
};

describe.each(Object.keys(SHELLS))('%s', (name) => {
  const tags = name === 'bash' ? [] : ['heavy'];
  test.skipIf(!has(name))(
    "completes once it is installed as the help's example says",
    { tags },
    async () => {
      const user = newUser();
      const { stdout } = await user.cli(['completion', '--help'], {
        env: { OCLIF_COLUMNS: '200' },
      });
      const [, install] = new RegExp(`echo '(.*completion ${name}.*)' >>`).exec(stdout);
      await expectAll(await openShell(name, user, install), [
        ['serv', 'ice'],
        ['gen-', 'phrase'],
        ['service cat', 'alog'],
        ['service add --auth-t', 'ype'],
        ['completion z', 'sh'],
        ['run --isol', 'ation'],
        ['run --isolation con', 'tainer'],
        ['run --egress str', 'ict'],
        ['run --egress=str', 'ict'],
        ['run --secret A@b.example:1 --mount=a:/b --isol', 'ation'],
        ['run --secrets-from not', 'es.txt'],
        ['run --secrets-from=not', 'es.txt'],
        ['run -- claude --isol', ''],
        ['run -- --isol', ''],
        ['run -- cat not', 'es.txt'],
        ['read not', 'es.txt'],
        ['allow example.com --rem', 'ove'],
        ['vaul', ''],
      ]);
    },
  );

  test.skipIf(!has(name))(
    "knows a new command, and leaves another program's flags alone",
    { tags },
    async () => {
      const user = newUser();
      const script = user.write('../script', SHELLS[name].script('agent-vault', menusOf(LATER)));
      await expectAll(await openShell(name, user, `source ${script}`), [
        ['sta', 'rt'],
        ['start --no-r', 'egistries'],
        ['start -m qu', 'ick'],
        ['start --unlisted value --reg', 'istries'],
        ['start --registries --mode slow --he', 'lp'],
        ['start claude --reg', ''],
        ['start --mode slow claude --mode qu', ''],
        ['start claude not', 'es.txt'],
        ['start --unl', ''],
        ['unl', ''],
      ]);
      expect(readdirSync(user.project)).not.toContain('ran');
    },
  );
});

test.skipIf(!has('zsh'))(
  'zsh also takes the script as a file in its fpath',
  { tags: 'heavy' },
  async () => {
    const user = newUser();
    user.write('../functions/_agent-vault', (await user.cli(['completion', 'zsh'])).stdout);
    const install = 'fpath=(~/functions $fpath); autoload -Uz compinit; compinit -u';
    await expectAll(await openShell('zsh', user, install), [
      ['serv', 'ice'],
      ['run --isol', 'ation'],
    ]);
  },
);

test('with no argument it goes by SHELL, and says what to do about another shell', async () => {
  const user = newUser();
  const { stdout } = await user.cli(['completion', 'fish']);
  expect(stdout).toMatch(/^complete .*agent-vault/m);
  expect(await user.cli(['completion'], { env: { SHELL: '/opt/bin/fish' } })).toMatchObject({
    stdout,
  });
  for (const args of [[], ['Value-0001']]) {
    const result = await user.cli(['completion', ...args], { env: { SHELL: '/bin/tcsh' } });
    expect(result).toMatchObject({ status: 1, stdout: '' });
    expect(result.stderr).toMatch(/^✗ .+ not bash, zsh or fish\n.+completion bash\n$/);
    expect(result.stderr).not.toContain('Value-0001');
  }
});
