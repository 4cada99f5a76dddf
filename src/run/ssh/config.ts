// What the user's ssh would do for a host. ssh itself is asked, since its config is a language.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { printable } from '../../cli/terminal.js';
import { codeOf, Failure } from '../../errors.js';
import { formatSshTarget, type SshTarget } from '../../project/ssh-target.js';
import { attempt } from '../../files/disk.js';

export interface SshConfig {
  hostName: string;
  port: number;
  user: string | undefined;
  hostKeyAlias: string | undefined;
  knownHostsFiles: string[];
  revokedKeysFile: string | undefined;
  /** The socket of its ssh-agent. */
  agent: string | undefined;
  identityFiles: string[];
  certificateFiles: string[];
  identitiesOnly: boolean;
  jumps: string[];
  hasProxyCommand: boolean;
}

const PATIENCE_MS = 10_000;

export async function readSshConfig(target: SshTarget, env: NodeJS.ProcessEnv): Promise<SshConfig> {
  const home = env.HOME ?? homedir();
  // ssh goes by the account's home folder, and all else of ours by HOME.
  const account = attempt(() => userInfo().homedir);
  const isMoved = account !== home && existsSync(join(home, '.ssh'));
  const own = join(home, '.ssh/config');
  const lines = await dump(target, isMoved ? ['-F', existsSync(own) ? own : '/dev/null'] : [], env);

  const all = (name: string) =>
    lines.filter((line) => line.startsWith(`${name} `)).map((line) => line.slice(name.length + 1));
  const one = (name: string) => all(name).find((value) => value !== 'none');
  const [hostName, user] = [one('hostname') ?? target.name, one('user') ?? target.user];
  const tokens: Record<string, string | undefined> = { d: home, h: hostName, r: user };
  const placed = (path: string) =>
    (isMoved && path.startsWith(`${account}/.ssh/`) ? path.replace(account ?? '', '~') : path)
      .replace(/^~(?=\/)/, '%d')
      .replace(/%([dhr])/g, (token, letter: string) => tokens[letter] ?? token);
  const [agent = 'SSH_AUTH_SOCK'] = all('identityagent');
  const variable = /^(?:\$(\w+)|(SSH_AUTH_SOCK))$/.exec(agent);
  const socket = variable ? env[variable[1] ?? variable[2] ?? ''] : placed(agent);
  const revoked = one('revokedhostkeys');
  return {
    hostName,
    port: Number(one('port') ?? target.port ?? 22),
    user,
    hostKeyAlias: one('hostkeyalias'),
    // ssh joins them with spaces, which a path may have too.
    knownHostsFiles: [...all('userknownhostsfile'), ...all('globalknownhostsfile')]
      .flatMap((paths) => paths.split(/ (?=[/~])/))
      .map(placed),
    revokedKeysFile: revoked && placed(revoked),
    agent: socket && socket !== 'none' ? socket : undefined,
    identityFiles: all('identityfile').map(placed),
    certificateFiles: all('certificatefile').map(placed),
    identitiesOnly: one('identitiesonly') === 'yes',
    jumps: one('proxyjump')?.split(',') ?? [],
    hasProxyCommand: one('proxycommand') !== undefined,
  };
}

async function dump(target: SshTarget, flags: string[], env: NodeJS.ProcessEnv): Promise<string[]> {
  const { user, name, port } = target;
  const args = [...flags, ...(user ? ['-l', user] : []), ...(port ? ['-p', String(port)] : [])];
  try {
    // Never in the project, where a relative path would lead to a file of the agent's.
    const options = { env, cwd: '/', timeout: PATIENCE_MS };
    const { stdout } = await promisify(execFile)('ssh', ['-G', '-T', ...args, '--', name], options);
    return stdout.split('\n');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return ['userknownhostsfile ~/.ssh/known_hosts'];
    const [said] = (error as { stderr?: string }).stderr?.trim().split(/\r?\n/) ?? [];
    throw new Failure(
      'SSH_CONFIG',
      `ssh cannot read its config for ${formatSshTarget(target)}: ${printable(said || 'it gave no answer')}`,
      `Mend that, until this works: ssh -G ${name}`,
    );
  }
}
