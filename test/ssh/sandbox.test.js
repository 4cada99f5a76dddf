// ssh and git in a real sandbox, with a real ssh-agent and sshd outside it.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { newStarter, through } from '../start/support.js';
import { startApi, TOKEN } from '../support/api.js';
import { root, scratch } from '../support/cli.js';
import { canListenOutside, engine, leftOf, NOTHING, withEngine } from '../support/sandbox.js';
import { certify, hasOpenSsh, keygen, makeKey, me, startAgent, startSshd } from './support.js';

const outside = process.env.TESTBED_OUTSIDE;
const CONTAINER = ['run', '--isolation=container'];
const sshLog = async (user) =>
  (await user.log())
    .filter(({ service }) => service === 'ssh-agent')
    .map(({ method, decision, reason }) => `${method} ${reason ?? decision}`);

function signsWith(user, key, scope = '--global') {
  for (const setting of ['commit.gpgSign true', 'gpg.format ssh', `user.signingKey ${key.path}`])
    user.git('config', scope, ...setting.split(' '));
  user.own();
}

/** The host's own git says whether the newest commit is signed by that key. */
function isSignedBy(user, key) {
  const signers = join(scratch(), 'signers');
  writeFileSync(signers, `n@example.com ${key.line}\n`);
  return user.git('-c', `gpg.ssh.allowedSignersFile=${signers}`, 'log', '-1', '--format=%s %G?');
}

describe.skipIf(!engine || !hasOpenSsh)('--ssh and --sign-commits', () => {
  test.each([
    ['mount', 'auto'],
    ['copy', 'attach'],
  ])('sign in and sign with no key inside: %s, link %s', async (workspace, link) => {
    const [key, spare] = [makeKey(), makeKey('ecdsa')];
    const [agent, box, other, third] = await Promise.all([
      startAgent(spare, key),
      startSshd({ users: [key] }),
      startSshd({ users: [key] }),
      startSshd({ users: [key] }),
    ]);
    const user = newStarter({}, { SSH_AUTH_SOCK: agent.socket, AGENT_VAULT_LINK: link });
    user.atHome(
      '.ssh/config',
      `HostName 127.0.0.1\nHost box\nPort ${box.port}\nHost third\nPort ${third.port}\n`,
    );
    user.atHome(
      '.ssh/known_hosts',
      [box, other, third]
        .map(({ port, hostKey }) => `[127.0.0.1]:${port} ${hostKey.line}\n`)
        .join(''),
    );
    keygen('-H', '-f', join(user.home, '.ssh/known_hosts'));
    const remote = join(scratch(), 'remote.git');
    user.git('init', '-q', '--bare', remote);
    user.git('remote', 'add', 'origin', `${me}@box:${remote}`);
    signsWith(user, key, '--local');

    const script = `
      ssh box echo in
      git commit -q --allow-empty -m signed && git push -q origin main && git log -1 --format=%G?
      ssh -o StrictHostKeyChecking=no -p ${other.port} ${me}@host.docker.internal true; echo other $?
      ssh ${me}@third true; echo user $?
      ssh-add -D; echo removal $?
      echo text | ssh-keygen -Y sign -n file -f "$(git config user.signingKey)"; echo file $?
      echo "PRIVATE KEY" > ~/planted
      grep -rl "PRIVATE KEY" /etc/ssh /etc/agent-vault ~ /run | xargs -n1 basename; echo done; cat`;
    const run = await user.living(script, [
      ...[
        '--workspace',
        workspace,
        '--ssh',
        `${me}@box`,
        '--ssh',
        'deploy@third',
        '--sign-commits',
      ],
      ...['--allow', `host.docker.internal:${other.port}`],
      ...(link === 'attach' ? ['--image', engine.image] : []),
    ]);
    await expect.poll(() => run.output().stdout, { timeout: 60_000 }).toContain('done');
    expect((await user.cli(['exec', '--', 'ssh', 'box', 'echo', 'too'])).stdout).toBe('too\n');
    const { stdout, stderr } = await run.end();
    expect(stdout).toBe(
      `${run.id}\nin\nG\nother 255\nuser 255\nremoval 1\nfile 255\nplanted\ndone\n`,
    );
    expect(stderr).toContain(`To allow it, add: --ssh ${me}@third\n`);
    expect(stderr).toContain('Your SSH key signs its commits and logins to the hosts of --ssh');
    expect(stderr).not.toMatch(/unsigned|allow --denied/);
    expect([box, other, third].map((one) => one.logins().length)).toEqual([3, 0, 0]);
    expect(isSignedBy(user, key)).toBe('signed G\n');
    expect(user.git('ls-remote', remote, 'main')).toContain(user.git('rev-parse', 'HEAD').trim());
    expect(agent.sshAdd('-L')).toContain(key.line);
    expect(new Set(await sshLog(user))).toEqual(
      new Set([
        'SSH injected',
        'SIGN injected',
        'SSH ssh_host_not_named',
        'SSH ssh_user_not_named',
        'SSH ssh_remove_key',
        'SSH ssh_other_signing',
      ]),
    );
    expect((await user.cli(['log'])).stdout).toContain(`${me}@127.0.0.1:${box.port}  (SHA256:`);
    expect((await leftOf(run.id)).volumes.filter((name) => name.includes('ssh'))).toEqual([]);
  });

  test.skipIf(!canListenOutside)(
    "startRun follows the user's config: a certified host, a jump host, and its own ssh-agent and key",
    async () => {
      const [key, wrong, hostKey, authority] = Array.from({ length: 4 }, () => makeKey());
      const { path } = certify(hostKey, authority, '-h', '-n', 'box.example.test');
      const there = { address: outside, wrap: [join(root, 'test/testbed'), 'outside'] };
      const [agent, box, inner] = await Promise.all([
        startAgent(wrong, key),
        startSshd({
          ...there,
          users: [wrong, key],
          hostKeys: [hostKey],
          config: [`HostCertificate ${path}`],
        }),
        startSshd({ wrap: there.wrap, users: [key] }),
      ]);
      const user = newStarter();
      user.atHome(
        '.ssh/config',
        `Host box.example.test\nPort ${box.port}\nIdentityFile ${key.path}\nIdentitiesOnly yes\n` +
          `Host inner\nHostName 127.0.0.1\nPort ${inner.port}\nHostKeyAlias inner\nProxyJump box.example.test\n` +
          `Host *\nIdentityAgent ${agent.socket}\n`,
      );
      user.atHome(
        '.ssh/known_hosts',
        `@cert-authority *.example.test ${authority.line}\ninner ${inner.hostKey.line}\n`,
      );
      const [stdin, stdout, stderr] = Array.from({ length: 3 }, () => new PassThrough());
      const { id, exitCode } = createRequire(root)('./dist/src/run/start.cjs').startRun({
        command: ['sh', '-c', 'ssh -n box.example.test echo box; ssh -n inner echo inner'],
        isolation: 'container',
        sandbox: { ssh: ['box.example.test', 'inner'] },
        env: user.env,
        cwd: user.project,
        stdio: { stdin: stdin.end(), stdout, stderr },
      });
      expect([await exitCode, `${stdout.read()}`], `${stderr.read()}`).toEqual([0, 'box\ninner\n']);
      const [, print] = `${keygen('-l', '-f', `${key.path}.pub`)}`.split(' ');
      expect(box.logins()).toEqual(Array(2).fill(expect.stringContaining(print)));
      expect(await leftOf(id)).toEqual(NOTHING);
    },
  );

  test('each error leads to its cure, and a project file only warns', async () => {
    const key = makeKey();
    const [agent, box] = await Promise.all([startAgent(), startSshd({ users: [key] })]);
    const target = `${me}@localhost:${box.port}`;
    const user = newStarter({ 'agent-vault.yaml': `ssh: [${target}]\nsign-commits: true\n` });
    const refusal = async (...flags) => {
      const { status, stderr } = await user.cli([...CONTAINER, ...flags, '--', 'true']);
      expect(status, stderr).toBe(125);
      return stderr;
    };
    const config = (text) => user.atHome('.ssh/config', text);
    config('');
    expect(await refusal('--ssh', 'git@box.test:a/b.git')).toContain('Write: --ssh git@box.test\n');
    expect(await refusal('--ssh', target)).toContain('eval "$(ssh-agent)" && ssh-add');
    expect((await user.cli(['trust', '--yes'])).stdout).toMatch(
      new RegExp(`sign in to localhost:${box.port} as ${me}, with your SSH keys[^]*sign commits`),
    );
    expect(await user.inside('echo "ran$SSH_AUTH_SOCK"')).toMatchObject({
      stdout: 'ran\n',
      stderr: expect.stringMatching(/WARNING: --ssh \S+ needs an ssh-agent[^]*WARNING: --sign-/),
    });

    user.env.SSH_AUTH_SOCK = agent.socket;
    const entry = `[localhost]:${box.port}`;
    expect(await refusal('--ssh', target)).toMatch(
      new RegExp(`no key for \\${entry}\n.*: ssh -p ${box.port} ${me}@localhost\n`),
    );
    user.write('hosts', `${entry} ${box.hostKey.line}`);
    config(`UserKnownHostsFile ${user.at('hosts')}`);
    expect(await refusal('--ssh', target)).toContain('which the agent could change');
    config('ProxyJump hop.test');
    expect(await refusal('--ssh', target)).toContain('Add: --ssh hop.test');
    config('Nonsense yes');
    expect(await refusal('--ssh', target)).toMatch(/line 1: Bad configuration option/);
    config('');
    user.atHome('.ssh/known_hosts', `${user.read('hosts')}\n@revoked * ${box.hostKey.line}`);
    expect(await refusal('--ssh', target)).toContain('is revoked');
    user.atHome('.ssh/known_hosts', Buffer.from(`\uFEFF${user.read('hosts')}\r\n`, 'utf16le'));
    expect(await refusal('--ssh', target)).toMatch(/holds none\n.*: ssh-add\n/);
    expect(await refusal('--sign-commits')).toContain('git config --global gpg.format ssh');
    signsWith(user, key);
    expect(await refusal('--sign-commits')).toContain(`Add it with: ssh-add ${key.path}\n`);

    agent.sshAdd(key.path);
    const script = 'ssh -n localhost echo in; git commit -q --allow-empty -m cured';
    expect((await user.inside(script)).stdout).toBe('in\n');
    expect(isSignedBy(user, key)).toBe('cured G\n');
    await agent.stop();
    expect(await refusal('--ssh', target)).toContain(`cannot use the ssh-agent at ${agent.socket}`);
  });

  test('without them there is no ssh-agent, and one who signs is told once that commits are unsigned', async () => {
    const key = makeKey();
    const user = newStarter({}, { SSH_AUTH_SOCK: (await startAgent(key)).socket });
    signsWith(user, key, '--local');
    const script = 'git commit -q --allow-empty -m plain && echo "made$SSH_AUTH_SOCK"';
    const commit = () => user.cli([...CONTAINER, '--workspace=mount', '--', 'sh', '-c', script]);
    const first = await commit();
    expect([first.stdout, isSignedBy(user, key)]).toEqual(['made\n', 'plain N\n']);
    expect(first.stderr.match(/are unsigned.*--sign-commits/g)).toHaveLength(1);
    expect((await commit()).stderr).not.toContain('unsigned');
  });
});

withEngine('a remote for SSH', () => {
  test.each(['mount', 'copy'])(
    'goes over HTTPS where a service covers its host: %s',
    async (mode) => {
      const api = await startApi();
      const user = newStarter({}, through(api));
      await user.set('github-token', TOKEN);
      await user.cli(['service', 'add', 'github']);
      user.atHome('.ssh/config', 'Host work\nHostName github.com\n');
      user.git('remote', 'add', 'origin', 'git@github.com:repo.git');
      user.git('remote', 'add', 'alias', 'me@work:/repo.git');
      user.git('remote', 'add', 'far', 'git@example.com:repo.git');
      user.own();
      const before = readFileSync(user.at('.git/config'), 'utf8');
      const { stdout, stderr } = await user.inside(
        `git push -q origin main:${mode}
      for remote in alias ssh://git@github.com/repo.git; do git ls-remote $remote ${mode} | cut -f2; done
      git remote get-url far`,
        ['--workspace', mode],
      );
      expect(stdout, stderr).toBe(`${`refs/heads/${mode}\n`.repeat(2)}git@example.com:repo.git\n`);
      expect(api.seen.at(-1).headers.authorization).toBe(
        `Basic ${btoa(`x-access-token:${TOKEN}`)}`,
      );
      expect(readFileSync(user.at('.git/config'), 'utf8')).toBe(before);
    },
  );
});
