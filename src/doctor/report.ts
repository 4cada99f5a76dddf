// What `doctor --json` says, which is meant for a bug report.
import { getSystemErrorMap } from 'node:util';
import type { Check } from './check.js';

/** What ssh, TLS, an engine or a build may say, beside the system's own errors. */
const REASONS = [
  'bad certificate',
  'cgroup',
  'command not found',
  'connection closed',
  'could not resolve',
  "does not match certificate's altnames",
  'expired',
  'host key verification failed',
  'iptables',
  'nftables',
  'no route to host',
  'no such host',
  'no such image',
  'pull access denied',
  'seccomp',
  'self-signed certificate',
  'timeout',
  'toomanyrequests',
  'unable to verify',
  'unauthorized',
  'wrong version number',
];

const VAULT = '<vault>';
const PLAIN_WORDS = /^(?:(?:[A-Za-z']+|<vault>(?:\/[a-z]+\.[a-z]+)?)(?:,? |(?=: |:\d|$)))*/;

export function forReport({ name, result, detail, impersonal, failure }: Check, vaultDir: string) {
  const withoutVault = (text: string) => text.replaceAll(vaultDir, VAULT);
  return {
    name,
    result,
    detail: failure
      ? gistOf(withoutVault(failure.message), failure.code)
      : withoutVault(impersonal ?? detail),
  };
}

/**
 * Another program's words can name anything, and no pattern finds a host called `build`. So a message
 * ends where our own words do, and of the rest only well-known reasons are kept.
 */
function gistOf(message: string, code: string | undefined): string {
  const [start = ''] = PLAIN_WORDS.exec(message) ?? [];
  const rest = message.slice(start.length).toLowerCase();
  const [scheme = ''] = /^(?:unix|ssh|tcp):\/\//.exec(rest) ?? [];
  const known = [...[...getSystemErrorMap().values()].map(([, text]) => text), ...REASONS];
  const reasons = [code, ...known.filter((reason) => rest.includes(reason))].filter(Boolean);
  return [
    rest ? `${start.trimEnd()} ${scheme}…`.trimStart() : start,
    reasons.length > 0 ? ` (${reasons.join(', ')})` : '',
    '. For all of it, run: agent-vault doctor',
  ].join('');
}
