// Where a service has a host's credential, git's SSH remotes for that host go over HTTPS.
import type { AuthorisedService } from '../../../proxy/auth/types.js';
import { formatAuthority, isLoopback, matchesHost, parsePattern } from '../../../proxy/hosts.js';
import type { HostPattern, Policy } from '../../../proxy/types.js';
import { parseSshRemote, type SshTarget } from '../../project/ssh-target.js';
import type { GitSetting } from '../../workspace/git/settings.js';
import { readSshConfig } from './config.js';

const REMOTE = /^(?:remote\..+\.(?:push)?url|submodule\..+\.url)$/;
const MOST_REMOTES = 16;

/**
 * Gives git's `insteadOf` settings. They are for any `git@HOST`, since submodules and dependencies
 * have such addresses too, and for the project's own remotes, which may have another user, a port or
 * an alias. A host that the run can reach over SSH is left alone.
 */
export async function overHttps(
  settings: GitSetting[],
  { services, allowed }: { services: AuthorisedService[]; allowed: HostPattern[] },
  named: { target: SshTarget; login: { host: string } }[],
  env: NodeJS.ProcessEnv,
): Promise<Map<string, string[]>> {
  const patterns = services
    .filter(({ registry, signs }) => !registry && !signs)
    .filter(({ headers, headerKeys }) => headers.length + headerKeys.length > 0)
    .map(({ pattern }) => pattern)
    .filter(({ scheme }) => scheme !== 'http');
  const config = new Map<string, string[]>();
  const rewrite = (host: string, port: number, prefixes: string[]) => {
    const covering = patterns.find((pattern) => matchesHost(pattern, host));
    const hasSsh =
      named.some(({ login }) => login.host === host) ||
      allowed.some((pattern) => pattern.port === port && matchesHost(pattern, host));
    if (!covering || hasSsh) return;
    const key = `url.https://${formatAuthority(host, covering.port === 443 ? undefined : covering.port)}/.insteadof`;
    // `HOST:/PATH` is the same repository. Git takes the longest match.
    const all = prefixes.flatMap((one) => (one.endsWith(':') ? [one, `${one}/`] : one));
    config.set(key, [...new Set([...(config.get(key) ?? []), ...all])]);
  };
  for (const { host } of patterns.filter((pattern) => !pattern.host.startsWith('*'))) {
    const login = `git@${formatAuthority(host)}`;
    rewrite(host, 22, [
      `${login}:`,
      `ssh://${login}/`,
      `ssh://${login}:22/`,
      `git+ssh://${login}/`,
    ]);
  }
  if (patterns.length === 0) return config;

  const done = [...config.values()].flat();
  const remotes = settings
    .flatMap(({ key, value }) => (REMOTE.test(key) && parseSshRemote(value)) || [])
    .filter(
      ({ name, prefix }) =>
        !done.includes(prefix) && !named.some(({ target }) => target.name === name),
    );
  const distinct = [...new Map(remotes.map((one) => [one.prefix, one])).values()];
  const resolved = await Promise.all(
    distinct.slice(0, MOST_REMOTES).map(async (remote) => ({
      ...remote,
      found: await readSshConfig(remote, env).catch(() => undefined),
    })),
  );
  for (const { name, port, prefix, found } of resolved) {
    const isCovered = patterns.some((pattern) => matchesHost(pattern, name.toLowerCase()));
    const host = isCovered ? name : (found?.hostName ?? name);
    rewrite(host.toLowerCase(), found?.port ?? port ?? 22, [prefix]);
  }
  return config;
}

/** Git in the sandbox would only say that it cannot connect. */
export function noteOnLocalRemote(
  settings: GitSetting[],
  { services, bindings }: Pick<Policy, 'services' | 'bindings'>,
  handedOver: number[],
): string | undefined {
  const named = [...services.filter(({ registry }) => !registry), ...bindings];
  for (const { key, value } of settings) {
    const [, authority = ''] = /^https?:\/\/(?:[^/]*@)?([^/]+)/.exec(value) ?? [];
    const { host = '', port } = (REMOTE.test(key) && parsePattern(authority)) || {};
    if (!isLoopback(host) || !port || handedOver.includes(port)) continue;
    // Then git goes through the proxy, whose refusal has the cure.
    if (named.some(({ pattern }) => pattern.host === host)) continue;
    const server = formatAuthority(host, port);
    return `git in the sandbox cannot reach your remote at ${server}. Before the next start, run: agent-vault service add git --host ${server.includes('[') ? `'${server}'` : server}`;
  }
  return undefined;
}
