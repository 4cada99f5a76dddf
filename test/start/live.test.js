import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Asker } from '../../src/live/asker.ts';
import { notifyDesktop } from '../../src/live/desktop.ts';
import { announcedRuns } from '../../src/live/registry.ts';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { leftOf, withEngine } from '../support/sandbox.js';
import { call, credentials, newStarter, starting, stripeKey, through } from './support.js';

const runsOf = async (user) => JSON.parse((await user.cli(['ps', '--json'])).stdout).runs;
const status = (host) => `curl -so /dev/null -w '%{http_code} ' https://${host}/`;

async function watching(user) {
  const watch = user.terminal(['watch']);
  await watch.waitFor('watching all runs');
  watch.answer = async (question, letter) => {
    await watch.waitFor(question);
    await watch.waitFor('[n]o? ');
    // It does not hear a key that comes at once.
    await sleep(500);
    watch.type(`${letter}\r`);
  };
  return watch;
}

/** A program that notes its arguments, in the place of the desktop's. */
function fakeDesktop(user, name) {
  user.atHome(
    `bin/${name}`,
    `#!/bin/sh\nprintf '%s|' "$@" >>${user.home}/shown; echo >>${user.home}/shown\n`,
    { mode: 0o755 },
  );
  user.atHome('shown', '');
  Object.assign(user.env, { PATH: `${user.home}/bin:${user.env.PATH}`, DISPLAY: ':0' });
  return () => fs.readFileSync(join(user.home, 'shown'), 'utf8').trimEnd().split('\n');
}

test('while someone watches, a refused request waits for the answer, which holds as far as it was meant', async () => {
  const user = starting(newApiUser(through(await startApi())));
  const watch = await watching(user);
  const hosts = ['run', 'project', 'always', 'no'].map((name) => `${name}.example.com`);
  const script = hosts.map(status).join(';');
  const first = user.sh(`${script}; ${script}`, ['--egress=strict']);
  for (const host of hosts) await watch.answer(`wants to reach ${host}`, host[0]);
  expect((await first).stdout).toBe('200 200 200 403 200 200 200 403 ');
  await watch.waitFor('has ended');
  expect(watch.screen()).toMatch(/denied +403 +GET .* no\.example\.com\/ +\(host_not_allowed\)/);
  watch.type('\x03');
  expect((await watch.done).status).toBe(0);

  expect((await user.sh(script, ['--egress=strict'])).stdout).toBe('403 200 200 403 ');
  expect((await user.sh(script, ['--egress=strict'], { cwd: user.tmp })).stdout).toBe(
    '403 403 200 403 ',
  );
  expect((await user.cli(['allow', '--project', '--list'])).stdout).toBe('project.example.com\n');
});

test(
  'a watcher who comes later is asked too, and one who leaves keeps no request waiting',
  { tags: 'heavy' },
  async () => {
    const user = starting(newApiUser(through(await startApi())));
    const script = `${status('a.example.com')}; read _; ${status('a.example.com')}; ${status('b.example.com')}`;
    const run = user.start(['run', '--egress=strict', '--', 'sh', '-c', script], { input: null });
    await expect.poll(() => run.output().stdout).toBe('403 ');
    const watch = await watching(user);
    await watch.answer('wants to reach a.example.com', 'r');
    run.child.stdin.end('\n');
    await watch.waitFor('wants to reach b.example.com');
    process.kill(watch.pid, 'SIGKILL');
    expect((await run.done).stdout).toBe('403 200 403 ');
  },
);

test('the closing line offers to allow only what is still closed', async () => {
  const user = starting(newApiUser(through(await startApi())));
  const closing = async (hosts, allowed) => {
    const script = `${hosts.map(status).join(';')}; echo; cat`;
    const run = user.start(['run', '--egress=strict', '--', 'sh', '-c', script], { input: null });
    await expect.poll(() => run.output().stdout).toContain('\n');
    await user.cli(['allow', allowed]);
    run.child.stdin.end();
    return (await run.done).stderr;
  };
  expect(await closing(['a.example.com'], 'a.example.com')).toBe(
    'agent-vault: refused 1 request to a.example.com, which you have since let through. See `agent-vault log --denied`\n',
  );
  expect(await closing(['b.example.com', 'c.example.com'], 'b.example.com')).toContain(
    'choose with `agent-vault allow --denied`',
  );
});

test('where allowing would not do, a watcher is told the cure and is not asked', async () => {
  const user = starting(newApiUser(through(await startApi())));
  const watch = await watching(user);
  const push = 'git push https://git.example.com/repo.git main; cat';
  const run = user.start(['run', '--egress=strict', '--', 'sh', '-c', push], { input: null });
  await watch.waitFor('For that: agent-vault service add git --host git.example.com');
  expect(watch.screen()).not.toContain('wants to reach');
  run.child.stdin.end();
  await run.done;
});

withEngine('SSH from a sandbox', () => {
  test('is not offered for allowing, by watch or afterwards', async () => {
    const user = newStarter();
    const watch = await watching(user);
    const run = await user.living('ssh -p 2222 box.example.com; cat');
    const cure = 'agent-vault start --ssh box.example.com:2222';
    await watch.waitFor(`For that: ${cure}`);
    expect(watch.screen()).not.toContain('wants to reach');
    expect((await run.end()).stderr).not.toContain('allow --denied');
    expect(await user.cli(['allow', '--denied'])).toMatchObject({
      stdout: '',
      stderr: expect.stringContaining(cure),
    });
  });
});

test("the agent's text stays text in watch and ps", async () => {
  const user = starting(newApiUser());
  await user.set('token', TOKEN);
  const watch = user.start(['watch']);
  const run = user.start(
    [
      'run',
      '--egress=strict',
      '--',
      'sh',
      '-c',
      `read _; curl -s 'http://a.example.com/' #\x1b[2J\u009b2J`,
      TOKEN,
    ],
    { input: null },
  );
  await expect.poll(() => watch.output().stderr).toContain('runs sh');
  const listed = (await user.cli(['ps'])).stdout + (await user.cli(['ps', '--json'])).stdout;
  run.child.stdin.end('\n');
  await expect.poll(() => watch.output().stdout).toContain('a.example.com');
  expect(listed).toContain('2J');
  const shown = listed + watch.output().stdout + watch.output().stderr;
  expect(['\x1b', '\u009b', TOKEN].filter((text) => shown.includes(text))).toEqual([]);
});

test('a key that was typed before a question came does not answer it', () => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  const replies = [];
  const asker = new Asker('/nowhere', { write() {} });
  asker.ask({
    run: { id: 'a', project: '/p' },
    question: { id: 1, host: 'a.example' },
    reply: (one) => replies.push(one),
  });
  asker.hear('r\r');
  clock.mockReturnValue(450);
  asker.hear('n\r');
  expect(replies).toEqual(['no']);
});

test("a run's socket does nothing without its token", async () => {
  const user = starting(newApiUser());
  const run = user.start(['run', '--', 'cat'], { input: null });
  await expect.poll(() => runsOf(user)).toHaveLength(1);
  const [{ socket }] = announcedRuns(user.vaultDir);
  await new Promise((resolve) =>
    net.connect(socket).resume().on('close', resolve).write('{"op":"stop"}\n'),
  );
  expect(await runsOf(user)).toMatchObject([{ isolation: 'host', responding: true }]);
  expect((await user.cli(['exec'])).stderr).toContain('no sandbox to enter');
  expect(await user.cli(['stop'])).toMatchObject({ status: 0 });
  expect([(await run.done).status, await runsOf(user)]).toEqual([143, []]);
});

test('a killed run is not listed', async () => {
  const user = starting(newApiUser());
  const run = user.start(['run', '--', 'cat'], { input: null });
  await expect.poll(() => runsOf(user)).toHaveLength(1);
  process.kill(-run.child.pid, 'SIGKILL');
  await run.done;
  expect(await runsOf(user)).toEqual([]);
  expect((await user.cli(['stop'])).stderr).toContain('No live run has this folder');
});

test("a Mac's notification gets the text as an argument", async () => {
  const user = starting(newApiUser());
  const shown = fakeDesktop(user, 'osascript');
  notifyDesktop('" & do shell script "x', user, 'darwin');
  await expect
    .poll(() => shown()[0])
    .toMatch(/\(item 1 of argv\).*\|--\|" & do shell script "x\|$/);
});

withEngine('a live sandbox', () => {
  test('ps lists it, exec enters it within the same walls, and stop ends it with its work carried', async () => {
    const user = newStarter({ 'sub/a': '' }, { ANTHROPIC_API_KEY: TOKEN });
    const run = await user.living('touch /tmp/first; exec python3 -m http.server 8123 2>/dev/null');
    await expect
      .poll(() => runsOf(user))
      .toMatchObject([
        { id: run.id, project: user.project, isolation: 'container', ports: [8123] },
      ]);
    expect((await user.cli(['ps'])).stdout).toMatch(
      new RegExp(`${run.id} +${user.project} +sh -c .* \\d+s +8123`),
    );

    const script = `pwd; ls /tmp/first; cat; echo $ANTHROPIC_API_KEY; grep -E 'CapBnd|NoNewPrivs' /proc/self/status; ${status('a.example.com')}; echo made >made; exit 7`;
    expect(
      await user.cli(['exec', '--', 'sh', '-c', script], { cwd: user.at('sub'), input: 'typed\n' }),
    ).toMatchObject({
      status: 7,
      stdout: `${user.at('sub')}\n/tmp/first\ntyped\n__agent-vault.anthropic-api-key__\nCapBnd:\t0000000000000000\nNoNewPrivs:\t1\n403 `,
    });
    const sleeper = user.start(['exec', '--', 'sh', '-c', 'echo up; exec sleep 600']);
    await expect.poll(() => sleeper.output().stdout).toBe('up\n');
    sleeper.child.kill('SIGTERM');
    expect((await sleeper.done).status).toBe(143);

    const other = await user.living();
    expect((await user.cli(['stop'])).stderr).toContain('This project has 2 runs');
    expect((await user.cli(['stop', run.id.slice(0, 6)])).stdout).toBe(`✓ Stopped ${run.id}\n`);
    expect([
      user.read('sub/made'),
      (await leftOf(run.id)).containers,
      (await run.done).status,
    ]).toEqual(['made\n', [], 143]);
    await other.end();
  });

  test('a key from .env works after one answer in watch, or one command, with no restart', async () => {
    const api = await startApi();
    const user = newStarter({ '.env': `STRIPE_SECRET_KEY=${stripeKey()}\n` }, through(api));
    const use = (host) => `read _; ${call(host, '$STRIPE_SECRET_KEY')} >/dev/null; echo called`;
    const run = await user.living(
      `. ./.env; ${use('api.stripe.com')}; ${use('api.example.com')}; read _; cat .env`,
    );
    const watch = await watching(user);
    run.child.stdin.write('\n');
    await watch.answer('wants to send STRIPE_SECRET_KEY to api.stripe.com', 'p');
    await expect.poll(() => api.seen).toHaveLength(1);
    await user.cli(['bind', '--yes', 'STRIPE_SECRET_KEY@api.example.com']);
    run.child.stdin.write('\n');
    await expect
      .poll(() => credentials(api))
      .toEqual(
        ['api.stripe.com', 'api.example.com'].map((host) => `${host} Bearer ${stripeKey()}`),
      );
    expect((await run.end()).stdout).not.toContain(stripeKey());
    expect((await user.cli(['bind', '--list'])).stdout).toContain(
      'STRIPE_SECRET_KEY@api.stripe.com',
    );
  });

  test('with nobody watching, a request is refused at once, and each host gets one notification', async () => {
    const user = newStarter();
    const shown = fakeDesktop(user, 'notify-send');
    const { stdout } = await user.inside(
      ['a', 'a', 'b'].map((name) => status(`${name}.example.com`)).join(';'),
    );
    expect(stdout).toBe('403 403 403 ');
    await expect
      .poll(() => shown().sort())
      .toEqual(
        ['a', 'b'].map(
          (name) =>
            `--|agent-vault|Refused ${name}.example.com. To decide, run: agent-vault watch|`,
        ),
      );
  });

  test("nothing is drawn over the agent's screen: a notice goes to watch, and waits for the end", async () => {
    const user = newStarter();
    const terminal = user.terminal(['start', 'sh', '-c', 'echo BEGIN; read _; echo END']);
    await terminal.waitFor('BEGIN');
    const watch = await watching(user);
    user.write('.env', `STRIPE_SECRET_KEY=${stripeKey()}\n`);
    user.atHome('.agent-vault/allowed-hosts.txt', 'not a host\n');
    await watch.waitFor('masked .env');
    await expect.poll(watch.screen).toContain('every request is refused');
    terminal.type('\r');
    const [, during, after] = (await terminal.done).screen.split(/BEGIN|END/);
    expect(during.trim()).toBe('');
    expect(after).toMatch(/every request is refused[^]*masked \.env/);
  });
});
