// Debian's OpenSSH: keys, an ssh-agent and an sshd that each test starts for itself.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { scratch, start } from '../support/cli.js';
import { freePort } from '../support/ports.js';

const SSHD = '/usr/sbin/sshd';
export const hasOpenSsh = existsSync(SSHD);
/** Who the tests sign in as. */
export const me = userInfo().username;

export const keygen = (...args) => execFileSync('ssh-keygen', ['-q', ...args], { stdio: 'pipe' });

export function makeKey(type = 'ed25519', bits = undefined, path = join(scratch(), 'key')) {
  keygen('-t', type, ...(bits ? ['-b', bits] : []), '-N', '', '-C', 'a comment', '-f', path);
  return { path, ...publicPart(`${path}.pub`) };
}

function publicPart(path) {
  const [type, encoded] = readFileSync(path, 'utf8').split(' ');
  return { line: `${type} ${encoded}`, blob: Buffer.from(encoded, 'base64') };
}

export function certify(key, authority, ...flags) {
  keygen('-s', authority.path, '-I', 'test', ...flags, `${key.path}.pub`);
  return { path: `${key.path}-cert.pub`, ...publicPart(`${key.path}-cert.pub`) };
}

export async function startAgent(...keys) {
  const socket = join(scratch(), 'agent');
  const { child, done } = start('ssh-agent', ['-D', '-a', socket]);
  await expect.poll(() => existsSync(socket), { timeout: 20_000 }).toBe(true);
  const env = { PATH: process.env.PATH, SSH_AUTH_SOCK: socket };
  const sshAdd = (...args) => `${execFileSync('ssh-add', args, { env, stdio: 'pipe' })}`;
  for (const { path } of keys) sshAdd(path);
  return { socket, sshAdd, stop: () => (child.kill(), done) };
}

/**
 * An sshd on a free port of `address`, which lets in the holders of `users`. `wrap` goes before its
 * command, as to start it on another host.
 */
export async function startSshd({
  users,
  hostKeys = [makeKey()],
  config = [],
  address = '127.0.0.1',
  wrap = [],
}) {
  const folder = scratch();
  const port = await freePort();
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  writeFileSync(join(folder, 'users'), users.map(({ line }) => `${line}\n`).join(''));
  const lines = [
    `ListenAddress ${address}:${port}`,
    ...hostKeys.map(({ path }) => `HostKey ${path}`),
    `AuthorizedKeysFile ${folder}/users`,
    'AuthenticationMethods publickey',
    'StrictModes no',
    'PidFile none',
    ...config,
  ];
  writeFileSync(join(folder, 'config'), `${lines.join('\n')}\n`);
  const [program, ...args] = [...wrap, SSHD, '-D', '-e', '-f', join(folder, 'config')];
  const { output, child } = start(program, args);
  onTestFinished(() => void child.kill());
  await expect.poll(() => output().stderr, { timeout: 20_000 }).toContain('Server listening');
  return { port, hostKey: hostKeys[0], logins: () => output().stderr.match(/Accepted .*/g) ?? [] };
}
