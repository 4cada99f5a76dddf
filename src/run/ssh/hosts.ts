// A value of `--ssh`, resolved as the user's own ssh would resolve it.
import { isAbsolute } from 'node:path';
import { isLoopback, parseAuthority } from '../../../proxy/hosts.js';
import { isAmong } from '../../../proxy/ssh/keys.js';
import { entryName, type KnownHost, lookUp } from '../../../proxy/ssh/known-hosts.js';
import type { Login } from '../../../proxy/ssh/types.js';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { isWithin } from '../../files/paths.js';
import { readTextFile } from '../../files/read.js';
import { formatSshTarget, parseSshTarget, type SshTarget } from '../../project/ssh-target.js';
import { realPath, statsAt } from '../../files/disk.js';
import { readSshConfig, type SshConfig } from './config.js';
import { addCommand, heldBy, noAgent, publicKeyAt } from './user-keys.js';

export interface SshHost {
  target: SshTarget;
  config: SshConfig;
  login: Login;
  /** The public keys and certificates that the user's config names for it. */
  identities: Buffer[];
  certificates: Buffer[];
}

export interface Surroundings {
  env: NodeJS.ProcessEnv;
  /** The host's folders that the agent can change. */
  writable: string[];
  notify: (line: string) => void;
}

const LARGEST_FILE = 2 ** 26;
const USUAL_KEY = /\/\.ssh\/id_(?:rsa|dsa|xmss|(?:ecdsa|ed25519)(?:_sk)?)$/;

/** `named` is every value of `--ssh`. */
export async function planHost(
  target: SshTarget,
  named: SshTarget[],
  around: Surroundings,
): Promise<SshHost> {
  const flag = `--ssh ${formatSshTarget(target)}`;
  const config = await readSshConfig(target, around.env);
  const { hostName, port, agent, identityFiles } = config;
  const host = parseAuthority(hostName.includes(':') ? `[${hostName}]` : hostName)?.host;
  if (host === undefined)
    throw new Failure(
      'SSH_CONFIG',
      `Your ssh config gives ${target.name} the HostName ${printable(hostName)}, which is no host`,
      'Mend it in ~/.ssh/config.',
    );
  if (host.includes(':') && !isLoopback(host) && config.jumps.length === 0)
    throw new Failure(
      'SSH_CONFIG',
      `${flag} leads to an IPv6 address, which a sandbox reaches only by a name`,
      "Use the host's name, or its IPv4 address.",
    );
  const unnamed = config.jumps.filter(
    (jump) => !named.some(({ name }) => name === parseSshTarget(jump)?.name),
  );
  if (unnamed.length > 0)
    throw new Failure(
      'SSH_CONFIG',
      printable(`Your ssh config reaches ${target.name} through ${unnamed.join(' and ')}`),
      printable(`Add: ${unnamed.map((jump) => `--ssh ${jump}`).join(' ')}`),
    );
  if (config.hasProxyCommand)
    around.notify(`${flag} connects directly: the ProxyCommand of your ssh config is not run`);
  if (agent === undefined) throw noAgent(flag);

  const known = await readKnownHost(target, config, around);
  const identities = identityFiles.flatMap((path) => publicKeyAt(path) ?? []);
  const certificates = [...identityFiles.map((path) => `${path}-cert`), ...config.certificateFiles]
    .map(publicKeyAt)
    .filter((one) => one !== undefined);
  const isNarrow = config.identitiesOnly && identities.length > 0;
  const keys = isNarrow ? [...identities, ...certificates] : undefined;
  const login = { host, port, user: target.user, known, agent, keys };
  return { target, config, login, identities, certificates };
}

/** Throws unless the ssh-agent has a key for the host now. */
export async function checkKeys(
  { target, config, login: { agent, keys }, identities }: SshHost,
  { env, notify }: Surroundings,
): Promise<void> {
  const flag = `--ssh ${formatSshTarget(target)}`;
  const held = await heldBy(agent, flag);
  const own = config.identityFiles.find((path) => !USUAL_KEY.test(path) && statsAt(path));
  const cure = addCommand(agent, env, own);
  if (!held.some((key) => !keys || isAmong(key, keys)))
    throw new Failure(
      'SSH_NO_KEY',
      `${flag} needs a key, and your ssh-agent holds ${held.length > 0 ? 'none that your ssh config allows there' : 'none'}`,
      `Add yours with: ${cure}`,
    );
  if (own && publicKeyAt(own) && !identities.some((key) => isAmong(key, held)))
    notify(`your ssh-agent lacks your key for ${target.name}. Add it with: ${cure}`);
}

async function readKnownHost(
  target: SshTarget,
  { hostName, port, hostKeyAlias, knownHostsFiles, revokedKeysFile }: SshConfig,
  { writable }: Surroundings,
): Promise<KnownHost> {
  const isSafe = (path: string) =>
    isAbsolute(path) &&
    !writable.some((folder) => isWithin(path, folder) || isWithin(realPath(path) ?? path, folder));
  const isFile = (path: string) => statsAt(realPath(path) ?? path)?.isFile();
  const read = async (path: string) => (await readTextFile(path, LARGEST_FILE)).text;
  const texts = await Promise.all(knownHostsFiles.filter(isSafe).filter(isFile).map(read));
  if (revokedKeysFile) {
    const list = await read(revokedKeysFile).catch(() => undefined);
    if (list === undefined)
      throw new Failure(
        'SSH_CONFIG',
        `Your ssh config's RevokedHostKeys, ${printable(revokedKeysFile)}, cannot be read as text`,
        'Name a file with one public key a line, or use @revoked in known_hosts.',
      );
    texts.push(list.replace(/^/gm, '@revoked * '));
  }
  const [name, entryPort] = [(hostKeyAlias ?? hostName).toLowerCase(), hostKeyAlias ? 22 : port];
  const known = lookUp(texts.join('\n'), name, entryPort);
  const listed = [...known.keys, ...known.authorities];
  if (listed.some((key) => !isAmong(key, known.revoked))) return known;

  const entry = printable(entryName(name, entryPort));
  const [first = '/dev/null'] = knownHostsFiles;
  const who = target.user ? `${target.user}@${target.name}` : target.name;
  const signIn = `ssh ${target.port ? `-p ${target.port} ` : ''}${who}`;
  const refuse = (why: string, hint: string) =>
    new Failure(
      'SSH_UNKNOWN_HOST',
      `--ssh ${formatSshTarget(target)} cannot be proved: ${why}`,
      hint,
    );
  if (listed.length > 0)
    throw refuse(
      `the key of ${entry} is revoked`,
      `Once the host has a new key, run: ssh-keygen -R '${entry}'; ${signIn}`,
    );
  if (first === '/dev/null' || !isSafe(first))
    throw refuse(
      `your ssh config keeps its key in ${printable(first)}${first === '/dev/null' ? '' : ', which the agent could change'}`,
      `Take UserKnownHostsFile out of its entry in ~/.ssh/config, and sign in once: ${signIn}`,
    );
  throw refuse(
    `your known_hosts has no key for ${entry}`,
    `Sign in once from here, and check the fingerprint that it shows: ${signIn}`,
  );
}
