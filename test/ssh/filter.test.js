// The filter between real OpenSSH clients and a real ssh-agent, over a plain socket.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serveAgent } from '../../proxy/ssh/filter.ts';
import { lookUp } from '../../proxy/ssh/known-hosts.ts';
import { scratch, start } from '../support/cli.js';
import { certify, hasOpenSsh, makeKey, me, startAgent, startSshd } from './support.js';

/** `policy` may be changed between clients. */
async function startFilter(agent) {
  const folder = scratch();
  const [socket, policy, events] = [join(folder, 'filter'), { logins: [] }, []];
  const server = createServer({ allowHalfOpen: true }, (stream) =>
    serveAgent(stream, policy, (event) => events.push(event.reason ?? event.decision)),
  );
  await once(server.listen(socket), 'listening');
  onTestFinished(() => void server.close());
  const env = { PATH: process.env.PATH, SSH_AUTH_SOCK: socket };
  const run = async (program, args, options) => ({
    ...(await start(program, args, { env, cwd: folder, ...options }).done),
    events: events.splice(0),
  });
  // The client believes any host, as the agent's may.
  const flags = ({ port }) =>
    `-F /dev/null -p ${port} -oStrictHostKeyChecking=no -oUserKnownHostsFile=/dev/null -oBatchMode=yes -oIdentityFile=none`;
  return {
    policy,
    run,
    flags,
    name(knownHosts, { port }, more) {
      const known = lookUp(knownHosts, 'box.test', port);
      policy.logins = [{ host: 'box.test', port, known, agent: agent.socket, ...more }];
    },
    ssh: (sshd, more = [], command = 'echo in') =>
      run('ssh', [...flags(sshd).split(' '), ...more, `${me}@127.0.0.1`, command]),
  };
}

const IN = { status: 0, stdout: 'in\n', events: ['signed'] };
const out = (...events) => ({ status: 255, stdout: '', events });

describe.skipIf(!hasOpenSsh)('the ssh-agent that a sandbox sees', () => {
  test(
    'signs for a named host with any kind of host key, and for no other host or user',
    { tags: 'heavy' },
    async () => {
      const key = makeKey();
      const hostKeys = [
        makeKey(),
        makeKey('rsa', '2048'),
        ...['256', '384', '521'].map((bits) => makeKey('ecdsa', bits)),
      ];
      const [agent, sshd, other] = await Promise.all([
        startAgent(key),
        startSshd({ users: [key], hostKeys }),
        startSshd({ users: [key] }),
      ]);
      const filter = await startFilter(agent);
      const known = hostKeys.map(({ line }) => `[box.test]:${sshd.port} ${line}`).join('\n');
      filter.name(known, sshd);
      const kinds = 'ssh-ed25519 rsa-sha2-256 rsa-sha2-512 ecdsa*256 ecdsa*384 ecdsa*521';
      for (const kind of kinds.split(' ')) {
        // The default exchange, which the other logins here use, costs ten times as much.
        const flags = [`-oHostKeyAlgorithms=${kind}`, '-oKexAlgorithms=curve25519-sha256'];
        expect(await filter.ssh(sshd, flags), kind).toMatchObject(IN);
      }
      // As to a server that is not OpenSSH.
      expect(await filter.ssh(sshd, ['-oPubkeyAuthentication=unbound'])).toMatchObject(IN);

      expect(await filter.ssh(other)).toMatchObject(out('ssh_host_not_named'));
      filter.name(known, sshd, { user: 'deploy' });
      expect(await filter.ssh(sshd)).toMatchObject(out('ssh_user_not_named'));
      expect(other.logins()).toEqual([]);
      filter.name(`box.test ${other.hostKey.line}`, other, { user: me });
      expect(await filter.ssh(other)).toMatchObject(IN);
    },
  );

  test('takes a host certificate, unless its key is revoked', { tags: 'heavy' }, async () => {
    const [key, hostKey, authority] = [makeKey(), makeKey(), makeKey('ecdsa')];
    const certificate = certify(hostKey, authority, '-h', '-n', 'box.test');
    const [agent, sshd] = await Promise.all([
      startAgent(key),
      startSshd({
        users: [key],
        hostKeys: [hostKey],
        config: [`HostCertificate ${certificate.path}`],
      }),
    ]);
    const filter = await startFilter(agent);
    const known = `@cert-authority *.test ${authority.line}\n`;
    filter.name(known, sshd);
    expect(await filter.ssh(sshd)).toMatchObject(IN);
    filter.name(`${known}@revoked * ${hostKey.line}`, sshd);
    expect(await filter.ssh(sshd)).toMatchObject(out('ssh_host_not_named'));
  });

  test(
    "gives nothing to a host that it is forwarded to, and keeps the user's own limits on a key",
    { tags: 'heavy' },
    async () => {
      const key = makeKey();
      const [agent, sshd] = await Promise.all([startAgent(key), startSshd({ users: [key] })]);
      const filter = await startFilter(agent);
      filter.name(`box.test ${sshd.hostKey.line}`, sshd);
      const onward = `ssh ${filter.flags(sshd)} 127.0.0.1 echo in`;
      expect(await filter.ssh(sshd, ['-A'], onward)).toMatchObject(out('signed', 'ssh_forwarded'));
      const env = { PATH: process.env.PATH, SSH_AUTH_SOCK: agent.socket };
      const direct = [...filter.flags(sshd).split(' '), '-A', '127.0.0.1', onward];
      expect(await filter.run('ssh', direct, { env })).toMatchObject({ stdout: 'in\n' });

      const file = join(scratch(), 'known_hosts');
      writeFileSync(file, `box.test ${sshd.hostKey.line}\nother.test ${makeKey().line}\n`);
      agent.sshAdd('-H', file, '-h', 'other.test', key.path);
      expect(await filter.ssh(sshd)).toMatchObject(out('ssh_agent_empty'));
      agent.sshAdd('-H', file, '-h', 'box.test', key.path);
      expect(await filter.ssh(sshd)).toMatchObject(IN);
      await agent.stop();
      expect(await filter.ssh(sshd)).toMatchObject(out('ssh_agent_unreachable'));
    },
  );

  test(
    "changes nothing in the user's ssh-agent, and signs for git only with the one key",
    { tags: 'heavy' },
    async () => {
      const [key, second, stranger] = [makeKey(), makeKey(), makeKey()];
      const agent = await startAgent(key, second);
      const before = agent.sshAdd('-L');
      const filter = await startFilter(agent);
      filter.name('', { port: 22 });
      expect((await filter.run('ssh-add', ['-L'])).stdout).toBe(
        before.replaceAll('a comment', 'agent-vault'),
      );
      for (const [args, reason] of [
        [[stranger.path], 'ssh_add_key'],
        [['-t', '60', stranger.path], 'ssh_add_key'],
        [['-d', key.path], 'ssh_remove_key'],
        [['-D'], 'ssh_remove_key'],
        [['-x'], 'ssh_lock'],
        [['-T', `${key.path}.pub`], 'ssh_other_signing'],
      ]) {
        const { status, events } = await filter.run('ssh-add', args, { input: 'word\nword\n' });
        expect([status, new Set(events)], args[0]).toEqual([1, new Set([reason])]);
      }
      expect(agent.sshAdd('-L')).toBe(before);

      const sign = async ({ line }, namespace) => {
        const file = join(scratch(), 'key.pub');
        writeFileSync(file, line);
        const args = ['-Y', 'sign', '-n', namespace, '-f', file];
        const { stdout, events } = await filter.run('ssh-keygen', args, { input: 'text' });
        return [stdout.includes('SSH SIGNATURE'), ...events];
      };
      expect(await sign(key, 'git')).toEqual([false, 'ssh_git_signing_off']);
      filter.policy.signer = { key: key.blob, agent: agent.socket };
      expect(await sign(key, 'git')).toEqual([true, 'signed']);
      expect(await sign(key, 'file')).toEqual([false, 'ssh_other_signing']);
      expect(await sign(second, 'git')).toEqual([false, 'ssh_other_key']);
    },
  );
});
