// Runs for review on a real engine.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { root } from '../support/cli.js';
import { leftOf, newSandboxUser, NOTHING, withEngine } from '../support/sandbox.js';
import { PASSWORD, withGit } from '../workspace/support.js';

const { startRun } = createRequire(root)('./dist/src/run/start.cjs');

const REVIEW = ['--workspace=review'];
const ENV = `DB_PASSWORD=${PASSWORD}\nPORT=3000\n`;
const NO_ENGINE = { env: { DOCKER_HOST: 'unix:///nonexistent/engine.sock' } };

function newOwner(files, env) {
  const user = withGit(newSandboxUser(env));
  fs.appendFileSync(join(user.home, '.gitconfig'), '[user]\nname = n\nemail = n@example.com\n');
  user.write('.env', ENV);
  user.commit({ '.gitignore': '.env\n', ...files });
  user.own();
  user.state = () =>
    ['for-each-ref', 'status', 'count-objects'].map((verb) => user.git(verb)).join() +
    user.read('.env');
  return user;
}

withEngine('a run for review', () => {
  test('is one of ten at once that see no other, and whose work a program takes or drops', async () => {
    const numbers = [...Array(10).keys()];
    const listOf = (line) => numbers.map((n) => `${line(n)}\n\n`).join('');
    const user = newOwner({ list: listOf((n) => `todo ${n}`) });
    const before = user.state();
    const runs = numbers.map((n) => {
      const [stdin, stdout, stderr] = Array.from({ length: 3 }, () => new PassThrough());
      const script = `sed -i 's/todo ${n}/done ${n}/' list; echo ${n} >own; git add own; git commit -qm ${n}; git rm -q own
        curl -s http://agent-${n}.test/ >/dev/null; echo ready; read -r _; grep -c done list; git log --all --format=%s`;
      const run = startRun({
        command: ['sh', '-c', script],
        isolation: 'container',
        egress: 'strict',
        sandbox: { workspace: 'review' },
        env: { ...user.env, AGENT_VAULT_DIR: user.vaultDir },
        cwd: user.project,
        stdio: { stdin, stdout, stderr },
      });
      const seen = { output: '', log: [] };
      stdout.on('data', (chunk) => (seen.output += chunk));
      run.on('log', (entry) => seen.log.push(entry));
      return Object.assign(run, { stdin, seen });
    });
    await expect
      .poll(() => runs.map(({ seen }) => seen.output), { timeout: 200_000 })
      .toEqual(numbers.map(() => 'ready\n'));
    expect((await user.cli(['apply', runs[0].id])).stderr).toContain('has not ended');
    for (const { stdin } of runs) stdin.end('\n');
    expect(await Promise.all(runs.map((run) => run.exitCode))).toEqual(numbers.map(() => 0));

    expect(user.state()).toBe(before);
    const log = await user.log();
    for (const [n, { id, seen }] of runs.entries()) {
      expect(seen.output).toBe(`ready\n1\n${n}\nAdd files\n`);
      expect(seen.log).toEqual(log.filter(({ run }) => run === id));
      expect(seen.log).toMatchObject([{ host: `agent-${n}.test`, decision: 'denied' }]);
      expect(await leftOf(id)).toEqual(NOTHING);
    }
    expect(await runs[3].diff()).toContain('-todo 3\n+done 3\n');
    await expect(runs[0].apply({ brnach: 'b' })).rejects.toMatchObject({ code: 'USAGE' });
    await runs[0].discard();
    await expect(runs[0].apply()).rejects.toMatchObject({ code: 'NO_SUCH_RUN' });
    await runs[1].apply({ branch: 'one' });
    expect(user.git('show', 'one:list')).toBe(listOf((n) => `${n === 1 ? 'done' : 'todo'} ${n}`));
    expect(await Promise.all(runs.slice(2).map((run) => run.apply()))).toEqual(
      Array(8).fill({ conflicts: [] }),
    );
    expect(user.read('list')).toBe(listOf((n) => `${n < 2 ? 'todo' : 'done'} ${n}`));
  }, 400_000);

  test('over the attach link, becomes a pushed branch with no engine, but never with a revealed value', async () => {
    const user = newOwner(
      { a: '1\n' },
      { AGENT_VAULT_LINK: 'attach', SIGNING: 'some-plain-words' },
    );
    const origin = join(user.home, 'origin.git');
    user.git('init', '-q', '--bare', origin);
    const flags = [...REVIEW, '--state=project', '--reveal=SIGNING'];
    const { stderr } = await user.sh('echo 2 >a; exit 3', flags);
    expect(stderr).toContain('changed 1 file and made 0 commits, which wait for `apply`');
    expect((await user.cli(['apply', '--branch=job'], NO_ENGINE)).status).toBe(0);
    user.git('push', '-q', origin, 'job');
    expect([user.git('-C', origin, 'show', 'job:a'), user.read('a')]).toEqual(['2\n', '1\n']);

    await user.sh('echo $SIGNING >a; git commit -qam leak', flags);
    const later = { env: { ...NO_ENGINE.env, SIGNING: '' } };
    expect((await user.cli(['diff'], later)).stdout).toContain('+__agent-vault.signing__\n');
    expect((await user.cli(['apply', '--branch=b'], later)).stderr).toContain('a real secret');
    await user.cli(['state', 'remove', '--yes']);
  });

  test('that is killed leaves its work to apply, to the next run or to discard, and never to the folder', async () => {
    const user = newOwner({ a: '1\n\n2\n\n3\n' });
    const script = 'sed -i s/1/agent/ a; sed -i s/3000/8080/ .env; echo worked; cat';
    const runs = await Promise.all([0, 1, 2].map(() => user.begin(script, REVIEW)));
    for (const run of runs) await expect.poll(() => run.output().stdout).toContain('worked');
    await Promise.all(runs.map((run) => (run.child.kill('SIGKILL'), run.done)));
    const [applied, discarded, left] = runs.map(({ id }) => id);
    user.write('a', '1\n\n2\n\nuser\n');

    expect((await user.cli(['apply', applied], NO_ENGINE)).status).toBe(1);
    expect((await user.cli(['discard', discarded])).status).toBe(0);
    expect((await user.cli(['apply', applied])).stderr).toContain(
      'merged with your own changes: a',
    );
    expect([user.read('a'), user.read('.env')]).toEqual([
      'agent\n\n2\n\nuser\n',
      ENV.replace('3000', '8080'),
    ]);
    await user.cli(['undo', applied, '--yes']);

    const next = await user.sh('cat a', ['--workspace=copy']);
    expect([next.stdout, user.read('.env')]).toEqual(['1\n\n2\n\nuser\n', ENV]);
    expect(next.stderr).toContain(`recovered run ${left}`);
    expect((await user.cli(['diff', left], NO_ENGINE)).stdout).toContain('-1\n+agent\n');
    for (const { id } of runs)
      expect((await leftOf(id)).volumes).not.toContain(`agent-vault-copy-${id}`);
  });
});
