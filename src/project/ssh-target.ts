import { formatAuthority, parseAuthority } from '../../proxy/hosts.js';

/** A value of `--ssh`. */
export interface SshTarget {
  user: string | undefined;
  /** A host or an alias, as it was written: ssh's config tells cases apart. */
  name: string;
  port: number | undefined;
}

// The name goes to ssh as an argument, and from there perhaps into a command of the user's config.
const TARGET = /^(?:(\w[\w.@+-]{0,254})@)?(\w[\w.-]*|\[[\da-f:.]+\])(:\d+)?$/i;

export function parseSshTarget(text: string): SshTarget | undefined {
  const [, user, name = '', port = ''] = TARGET.exec(text) ?? [];
  const authority = parseAuthority(name + port);
  return authority && { user, name: name.replace(/^\[|\]$/g, ''), port: authority.port };
}

export const formatSshTarget = ({ user, name, port }: SshTarget): string =>
  `${user === undefined ? '' : `${user}@`}${formatAuthority(name, port)}`;

/** Where a git remote signs in, and the text before its path. Gives nothing unless it is one for SSH. */
export function parseSshRemote(url: string): (SshTarget & { prefix: string }) | undefined {
  const [prefix, login] =
    /^(?:git\+)?ssh:\/\/([^/]+)\//.exec(url) ?? /^([^/:]+):(?!\/\/|:)/.exec(url) ?? [];
  const target = parseSshTarget(login ?? '');
  return prefix && target ? { ...target, prefix } : undefined;
}
