// `service add git`: a login for git over HTTP(S), to a server of any make.
import { isatty } from 'node:tty';
import { formatPattern, isLoopback, matchesEndpoint, parsePattern } from '../../../proxy/hosts.js';
import type { HostPattern } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import { lastRunsRefusals } from '../../log/reader.js';
import { fromFlags, type ServiceFlags } from '../../services/flags.js';
import type { ServiceEntry, WrittenService } from '../../services/schema.js';
import { readServices } from '../../services/services.js';
import { keyForVariable } from '../../vault/keys.js';
import { projectTop } from '../../vault/projects.js';
import { readKeys } from '../../vault/store.js';
import { askHidden, askLine } from '../prompt.js';
import { saveToVault } from '../save.js';
import { notify } from '../terminal.js';

/** The same login often opens the server's API, where it could make a token that outlasts the run. */
const PATHS = { '': '/*/info/refs', '-pack': '/*/git-*-pack', '-lfs': '/*/info/lfs/*' };
const FLAGS = ['host', 'username', 'token-key', 'password-key'];
const LONGEST_NAME = 50;

/** On a terminal, it asks for the user name and the token, and vaults the token. */
export async function gitServices(dir: string, flags: ServiceFlags): Promise<WrittenService[]> {
  const other = Object.keys(flags).find((flag) => !FLAGS.includes(flag));
  if (other)
    throw new Failure(
      'USAGE',
      `--${other} does not go with "service add git"`,
      'Leave it out, or describe the whole service with --host and --auth-type.',
    );
  const server = serverOf(flags.host);
  const [host, vault] = [formatPattern(server), readKeys(dir)];
  const { group, old } = placeFor(server, readServices(dir), vault);
  const named = flags['token-key'] ?? flags['password-key'];
  const key = named ?? (typeof old?.password === 'string' ? old.password : `${group}-token`);
  if (server.scheme && !isLoopback(server.host))
    notify(`WARNING: the login would travel to ${host} unencrypted`);
  const usual = typeof old?.username === 'object' ? old.username.value : undefined;
  const username = flags.username ?? (await askForName(host, usual));
  const services = Object.entries(PATHS).map(([suffix, path]) => ({
    ...fromFlags(group + suffix, {
      host: host + path,
      'auth-type': 'basic',
      username,
      'password-key': key,
      env: [],
    }),
    group,
    // LFS may come with a token that the server has just issued.
    ...(suffix === '-lfs' && { keep: [path] }),
  }));
  const isStored = vault.has(keyForVariable(key));
  if (isatty(0) && !(named && isStored)) {
    const question = `Its token or password${isStored ? ' (Enter keeps the stored one)' : ''}:`;
    const value = (await askHidden(question, { mask: '•' })).trim();
    if (value) await saveToVault(dir, (editor) => editor.set(keyForVariable(key), value));
  }
  if (isLoopback(server.host) && (await mayBeCutOff(dir, server)))
    notify(`if git in a sandbox that is running cannot connect to ${host}, start that anew`);
  return services;
}

/** A git that the proxy has refused has its way there already. */
async function mayBeCutOff(dir: string, server: HostPattern): Promise<boolean> {
  const last = await lastRunsRefusals(dir, projectTop('.', process.env)).catch(() => undefined);
  return ![...(last?.commands.values() ?? [])].some((to) => matchesEndpoint(server, to));
}

function serverOf(written: string | undefined): HostPattern {
  // People paste a remote's address.
  const pattern = parsePattern(
    written
      ?.trim()
      .replace(/^https:\/\//i, '')
      .replace(/(?<![:/])[/?#].*/, '') ?? '',
  );
  if (pattern && !pattern.host.includes('*')) return pattern;
  throw new Failure(
    'USAGE',
    '"git" needs the whole name of your server, with no * and no login in it',
    'For example: agent-vault service add git --host git.example.com',
  );
}

/**
 * The agent chooses the host that a refusal names, and `git-example.com` has the same letters as
 * `git.example.com`. So a name and its key are used again only for the very same server.
 */
function placeFor(server: HostPattern, stored: ServiceEntry[], vault: { has(k: string): boolean }) {
  const own = formatPattern({ ...server, path: PATHS[''] });
  const same = stored.find(({ pattern, name, group }) => {
    return name === group && formatPattern(pattern) === own;
  });
  if (same?.auth.type === 'basic') return { group: same.name, old: same.auth };
  const letters = keyForVariable(formatPattern({ ...server, scheme: undefined }));
  const base = keyForVariable(`git-${letters.replace(/^git-/, '')}`.slice(0, LONGEST_NAME));
  const isTaken = (group: string) =>
    vault.has(`${group}-token`) ||
    stored.some((one) => Object.keys(PATHS).some((suffix) => one.name === group + suffix)) ||
    stored.some((one) => one.group === group);
  let group = base;
  for (let count = 2; isTaken(group); count++) group = `${base}-${count}`;
  return { group, old: undefined };
}

async function askForName(host: string, usual: string | undefined): Promise<string> {
  const question = `Your user name at ${host}${usual ? ` [${usual}]` : ''}:`;
  const name = (isatty(0) && (await askLine(question)).trim()) || usual;
  if (name) return name;
  throw new Failure(
    'USAGE',
    'The login needs a user name',
    `Give it with: agent-vault service add git --host ${host.includes('[') ? `'${host}'` : host} --username NAME`,
  );
}
