import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { binPath, newUser as newHostUser, start, startUnderShell } from '../support/cli.js';
import { inBothModes } from './modes.js';

inBothModes(({ newUser, sandboxed }) => {
  test('arguments after -- pass through exactly', async () => {
    const args = [
      'a',
      '-h',
      'a',
      '--',
      '--help',
      '',
      ' two words ',
      '--secret',
      'x:y',
      '$HOME',
      'é\n',
    ];
    const { stdout } = await newUser().cli(['vault', 'run', '--', 'printf', '%s\\0', ...args]);
    expect(stdout.split('\0').slice(0, -1)).toEqual(args);
  });

  test('binary stdin and its end, stdout, stderr and the status pass through exactly', async () => {
    const user = newUser();
    rmSync(user.vaultDir, { recursive: true, force: true });
    const input = randomBytes(5 * 2 ** 20);
    const { bytes, stderr, status } = await user.sh('cat; printf oops >&2; exit 42', [], { input });
    expect({ same: bytes.equals(input), stderr, status }).toEqual({
      same: true,
      stderr: 'oops',
      status: 42,
    });
    expect([
      readdirSync(user.home).sort(),
      readdirSync(user.tmp),
      readdirSync(user.project),
    ]).toEqual([['project', 'test-ca.pem', 'tmp'], [], []]);
  });

  test('a run ends with its command, though stdin is still open', async () => {
    expect((await newUser().sh('kill -9 $$', [], { input: null })).status).toBe(137);
  });

  test('a slow reader gets all of the output', async () => {
    const user = newUser();
    const sizes = [1_300_000, 1_700_000, 2_300_000, 4_000_000];
    const counts = sizes.map(async (size) => {
      const { child, done } = user.start(['run', '--', 'head', '-c', `${size}`, '/dev/zero']);
      await once(child.stdout, 'data');
      child.stdout.pause();
      // Only an engine has a patience to outlast. On the host, the command has our own pipe.
      await sleep(sandboxed ? 6000 : 300);
      child.stdout.resume();
      return (await done).bytes.length;
    });
    expect(await Promise.all(counts)).toEqual(sizes);
  });

  test('a reader that leaves ends the command, as in a pipeline', async () => {
    const user = newUser();
    const script = '{ "$@" run -- yes 2>/dev/null; echo "status $?" >&2; } | head -n 1';
    const { stdout, stderr } = await start('sh', ['-c', script, '-', process.execPath, binPath()], {
      env: user.env,
      cwd: user.project,
    }).done;
    expect([stdout, stderr, readdirSync(user.tmp)]).toEqual(['y\n', 'status 141\n', []]);
  });

  test.each(['SIGTERM', 'SIGINT', 'SIGHUP'])('%s reaches the command', async (signal) => {
    const script = `trap 'echo got it; exit 7' ${signal.slice(3)}; echo ready; while :; do sleep 0.1; done`;
    const { child, done } = newUser().start(['run', '--', 'sh', '-c', script]);
    await once(child.stdout, 'data');
    child.kill(signal);
    expect(await done).toMatchObject({ status: 7, stdout: 'ready\ngot it\n' });
  });

  test.each([
    [127, ['--', 'no-such-command'], 'not found'],
    [126, ['--', './plain.txt'], 'permission denied'],
    [125, ['--secret', 'UNSET@example.com', '--', 'true'], 'agent-vault set unset'],
    [125, ['--nonsense', '--', 'true'], 'Unknown flag --nonsense'],
    [125, ['curl', '-s'], 'go after --'],
    [125, [], 'no command'],
  ])('exits %i for %j, with the cause and a next step', async (expected, args, cause) => {
    const user = newUser();
    user.write('plain.txt', 'text');
    const { status, stdout, stderr } = await user.cli(['run', ...args]);
    expect({ status, stdout }).toEqual({ status: expected, stdout: '' });
    expect(stderr).toMatch(/^✗ .+\n {2}.+\n$/);
    expect(stderr).toContain(cause);
  });

  test('a terminal program gets its size, a resize, raw keys and one SIGINT, and the terminal is restored', async () => {
    const user = newUser();
    user.write(
      'program.cjs',
      `const { stdin, stdout } = process;
       let signals = 0;
       process.on('SIGINT', () => console.log('signal', ++signals));
       stdout.on('resize', () => console.log('now', stdout.columns, stdout.rows));
       stdin.on('data', (keys) => {
         if (keys.includes('raw')) stdin.setRawMode(true), console.log('is raw');
         if (keys.includes(3)) console.log('key 3, signals', signals), process.kill(process.pid, 'SIGKILL');
       });
       console.log('started');`,
    );
    const run = ['run', '--', 'sh', '-c', 'stty size; exec node program.cjs'];
    const terminal = startUnderShell(run, {
      env: user.env,
      cwd: user.project,
    });
    await terminal.waitFor('40 120');
    await terminal.waitFor('started');
    terminal.resize(90, 30);
    await expect.poll(() => terminal.screen().replace(/\p{Cc}\[\d+m/gu, '')).toContain('now 90 30');
    terminal.type('\x03');
    await terminal.waitFor('signal');
    terminal.type('raw\r');
    await terminal.waitFor('is raw');
    terminal.type('\x03');
    const { screen } = await terminal.done;
    expect(screen.replace(/\p{Cc}\[\d+m/gu, '')).toMatch(
      /key 3, signals 1\s+status 137\s+restored/,
    );
  });
});

test('a folder on PATH that is closed to the user does not make a missing command a forbidden one', async () => {
  const user = newHostUser();
  user.write('bin/plain', 'text');
  mkdirSync(join(user.project, 'closed'), { mode: 0 });
  const env = { PATH: `${user.project}/closed:${user.project}/bin:${process.env.PATH}` };
  const statusOf = async (name) => (await user.cli(['run', '--', name], { env })).status;
  const statuses = [await statusOf('no-such-command'), await statusOf('plain')];
  rmdirSync(join(user.project, 'closed'));
  expect(statuses).toEqual([127, 126]);
});
