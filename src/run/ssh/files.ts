// What ssh in the sandbox is told of the named hosts. All of it is public, and none of it is a guard.
import { SSH_SOCKET } from '../../../firewall/protocol.js';
import { HOST_ALIAS, isLoopback } from '../../../proxy/hosts.js';
import { keyLine } from '../../../proxy/ssh/keys.js';
import { entryName } from '../../../proxy/ssh/known-hosts.js';
import type { Endpoint } from '../../../proxy/types.js';
import { OWN_FOLDER } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';
import type { SshHost } from './hosts.js';

const KNOWN_HOSTS = `${OWN_FOLDER}/known-hosts`;

/** Where the sandbox connects for a host. It does not for one behind a jump host. */
export function endpointOf({ login: { host, port }, config }: SshHost): Endpoint | undefined {
  if (config.jumps.length > 0) return undefined;
  return { host: isLoopback(host) ? HOST_ALIAS : host, port };
}

export function sshFiles(hosts: SshHost[]): SandboxFile[] {
  if (hosts.length === 0) return [];
  const files: SandboxFile[] = [];
  const lay = (path: string, lines: string[]) => {
    files.push({ path, content: lines.map((line) => `${line}\n`).join(''), mode: 0o444 });
    return path;
  };
  const keyFile = (key: Buffer) => lay(`${OWN_FOLDER}/ssh-key-${files.length}.pub`, [keyLine(key)]);
  // The first value counts, and `ssh HOST` means the usual port if that is named too.
  const inOrder = hosts.toSorted((a, b) => Number(!!a.target.port) - Number(!!b.target.port));
  const blocks = inOrder.flatMap((one) => {
    const { target, config, login, identities, certificates } = one;
    const options = [
      ['HostName', endpointOf(one)?.host ?? login.host],
      ['Port', String(login.port)],
      ['User', config.user],
      ['HostKeyAlias', isAliased(one) && login.known.name],
      ['ProxyJump', config.jumps.join()],
      ['StrictHostKeyChecking', 'yes'],
      ['UserKnownHostsFile', KNOWN_HOSTS],
      ['UpdateHostKeys', 'no'],
      ['IdentityAgent', SSH_SOCKET],
      ['IdentitiesOnly', login.keys && 'yes'],
      ...identities.map((key) => ['IdentityFile', keyFile(key)]),
      ...certificates.map((key) => ['CertificateFile', keyFile(key)]),
    ];
    const word = (value: string) =>
      /^[\w@.,:/[\]+-]+$/.test(value) ? value : JSON.stringify(value);
    const lines = options.flatMap(([name, value]) => (value ? `  ${name} ${word(value)}` : []));
    return [`Host ${target.name}`, ...lines];
  });
  lay(KNOWN_HOSTS, [...new Set(hosts.flatMap(knownLines))]);
  // Not every image's own file includes that folder, and ~/.ssh is the agent's.
  lay('/etc/ssh/ssh_config', [
    '# The hosts to which the user lets this sandbox sign in, with: agent-vault start --ssh HOST',
    ...blocks,
    'Host *',
    `  GlobalKnownHostsFile ${KNOWN_HOSTS} /etc/ssh/ssh_known_hosts`,
    '  Include /etc/ssh/ssh_config.d/*.conf',
  ]);
  return files;
}

const isAliased = (one: SshHost) =>
  (endpointOf(one)?.host ?? one.login.host) !== one.login.known.name ||
  one.config.hostKeyAlias !== undefined;

function knownLines(one: SshHost): string[] {
  const { known, port } = one.login;
  const entry = entryName(known.name, isAliased(one) ? 22 : port);
  return [
    ...known.keys.map((key) => `${entry} ${keyLine(key)}`),
    ...known.authorities.map((key) => `@cert-authority ${entry} ${keyLine(key)}`),
    ...known.revoked.map((key) => `@revoked * ${keyLine(key)}`),
  ];
}
