import { expect, test } from 'vitest';
import { hasJobControl, isSuspendKey } from '../../src/sandbox/streams/suspend.ts';
import { binPath, startOnTerminal, startUnderShell } from '../support/cli.js';
import { leftOf, wireTo, withEngine } from '../support/sandbox.js';
import { newStarter } from './support.js';

const ECHO_KEYS = `process.stdin.setRawMode(true).on('data', (keys) => keys[0] === 113 ? process.exit(3) : console.log('key', keys.join()));
  process.on('SIGCONT', () => console.log('woken')); console.log('ready');`;

/** An interactive shell, in which `av` is the CLI. */
async function shell(user) {
  const env = { ...user.env, PS1: 'outer> ', ECHO_KEYS };
  const terminal = startOnTerminal('bash', ['--norc', '-i'], { cwd: user.project, env });
  terminal.type(`alias av='${process.execPath} ${binPath()}'\r`);
  await terminal.waitFor('alias');
  await terminal.waitFor('outer> ');
  return terminal;
}

test('Ctrl-Z is known in each spelling, and is left to a shell that has jobs', () => {
  expect(
    ['\x1a', '\x1b[122;5u', '\x1b[27;5;122~', '\x1b[122;6u', 'a\x1ab'].map(isSuspendKey),
  ).toEqual([true, true, true, false, false]);
  expect(
    [['bash'], ['/bin/zsh', '-l'], ['bash', '-c', 'x'], ['bash', 'script'], ['claude']].map(
      hasJobControl,
    ),
  ).toEqual([true, true, false, false, false]);
});

withEngine('on a terminal', () => {
  test.each([['start'], ['exec', '--']])(
    'Ctrl-P and Ctrl-Q reach the program at once under %s',
    async (...words) => {
      const user = newStarter();
      const run = words[0] === 'exec' && (await user.living());
      const terminal = user.terminal([...words, 'node', '-e', ECHO_KEYS]);
      await terminal.waitFor('ready');
      for (const key of [16, 17, 16]) {
        terminal.type(String.fromCharCode(key));
        await terminal.waitFor(`key ${key}`);
      }
      terminal.type('q');
      expect((await terminal.done).status).toBe(3);
      if (run) await run.end();
    },
  );

  test('exec gives its terminal back when the run ends under it', async () => {
    const user = newStarter();
    const run = await user.living();
    const terminal = startUnderShell(['exec'], { cwd: user.project, env: user.env });
    await terminal.waitFor('claude@');
    await run.end();
    expect((await terminal.done).screen).toMatch(/status (?:125|137)\s+restored/);
  });

  test('Ctrl-Z gives the shell back, fg resumes, and stop ends a suspended run', async () => {
    const user = newStarter();
    const terminal = await shell(user);
    terminal.type('av start node -e "$ECHO_KEYS"\r');
    await terminal.waitFor('ready');
    terminal.type('\x1a');
    await terminal.waitFor('Stopped');
    terminal.type('av ps; fg\r');
    await terminal.waitFor('(suspended)');
    await terminal.waitFor('woken');
    terminal.type('a');
    await terminal.waitFor('key 97');
    terminal.type('\x1a');
    await terminal.waitFor('Stopped');
    expect(await user.cli(['stop'])).toMatchObject({ status: 0, stderr: '' });
  });

  test("in a shell inside, Ctrl-Z is for that shell's own jobs", async () => {
    const terminal = await shell(newStarter());
    terminal.type('av start bash\r');
    await terminal.waitFor('claude@');
    terminal.type("sh -c 'echo go$((1+1)); exec sleep 600'\r");
    await terminal.waitFor('go2');
    terminal.type('\x1a');
    await terminal.waitFor('Stopped');
    terminal.type('disown %1; echo in${AGENT_VAULT_RUN:+side}; exit\r');
    await terminal.waitFor('inside');
    await terminal.waitFor('outer> ');
    expect(terminal.screen()).not.toMatch(/Stopped.*start bash/);
  });

  test('a run ends if its attach stream is closed early, but not if the command only closes its own output', async () => {
    const user = newStarter();
    expect(await user.inside('exec >&- 2>&-; sleep 3; exit 4')).toMatchObject({ status: 4 });

    let attached;
    const wire = await wireTo(user, function (chunk) {
      if (chunk.includes('typed')) attached = this;
    });
    const run = await user.living('read _; echo made >made; echo heard; sleep 600', [], {
      env: { DOCKER_HOST: wire.url },
    });
    run.child.stdin.write('typed\n');
    await expect.poll(() => run.output().stdout).toContain('heard');
    attached.destroy();
    expect(await run.done).toMatchObject({
      status: 125,
      stderr: expect.stringContaining("closed the command's streams"),
    });
    expect([user.read('made'), (await leftOf(run.id)).containers]).toEqual(['made\n', []]);
  });
});
