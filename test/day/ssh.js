import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { me as serverUser, startSshd } from '../ssh/support.js';
import { scratch } from '../support/cli.js';
import { PATIENCE } from './developer.js';

/** Gives the developer a key in an ssh-agent, and a server `box` that takes it. Gives an empty repository there. */
export async function setUpSsh(me) {
  me.env.SSH_AUTH_SOCK = join(me.tmp, 'ssh-agent');
  me.start('exec ssh-agent -D -a $SSH_AUTH_SOCK');
  const key = await me.does(
    `mkdir -m 700 ~/.ssh; cd ~/.ssh; ssh-keygen -q -t ed25519 -N '' -f key; cat key.pub`,
  );
  const { port, hostKey } = await startSshd({ users: [{ line: key }] });
  await expect.poll(() => me.does('ssh-add -q ~/.ssh/key'), PATIENCE).toBe('');
  me.atHome({
    '.ssh/config': `Host box\nHostName 127.0.0.1\nPort ${port}\n`,
    '.ssh/known_hosts': `[127.0.0.1]:${port} ${hostKey.line}\n`,
    signers: `n@example.com ${key}`,
  });
  const repository = scratch();
  execFileSync('git', ['init', '-q', '--bare', repository]);
  return `${serverUser}@box:${repository}`;
}
