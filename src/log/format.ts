import { join } from 'node:path';
import { formatAuthority, HOST_ALIAS, isLoopback } from '../../proxy/hosts.js';
import type { Activity, Endpoint } from '../../proxy/types.js';

/** One line of the log, version 1. Fields may be added, and none is ever changed. */
export type LogEntry = Activity & {
  run: string;
  /** The top of the run's project. The first release did not log it. */
  project?: string;
  /** Who an SSH login was for. */
  user?: string;
};

/** The service of each request to a sandbox's ssh-agent, and with port 0, the host of one that is for no named host. */
export const SSH_AGENT = 'ssh-agent';

export const ROTATE_BYTES = 10 * 2 ** 20;

/** The log's files, the current one first. */
export function logFiles(dir: string): [string, ...string[]] {
  return [join(dir, 'audit.jsonl'), ...[1, 2, 3, 4].map((age) => join(dir, `audit.${age}.jsonl`))];
}

/** The narrowest entry for `allow` that is natural for a refused request. */
export function hostToAllow({ host, port, method }: Endpoint & { method?: string }): string {
  const needsPort = isLoopback(host) || host === HOST_ALIAS || method === 'TCP';
  return formatAuthority(host, !needsPort && (port === 80 || port === 443) ? undefined : port);
}

/** The log stars a secret wherever it stands. A short one may be part of an innocent host's name. */
export const isStarred = (host: string): boolean => host.includes('*');

export const noteOnStarred = (host: string): string =>
  `${host} cannot be offered, since the stars in its name hide one of your secrets. If you know the host, name it: agent-vault allow HOST. If not, the agent may have tried to send the secret out`;

/** Where an entry went, as a person reads it. */
export const destinationOf = (entry: LogEntry): string =>
  entry.port === 0 ? entry.host : hostToAllow(entry);

/** The command that would bind a placeholder. A plain connection's command admits it. */
export const bindingCommand = ({ method, command }: Pick<Activity, 'method' | 'command'>) =>
  method !== 'TCP' && command?.startsWith('agent-vault bind ') ? command : undefined;

/** The command that would enable the service that a refused request was for. */
export const enablingCommand = ({ command }: { command?: string | undefined }) =>
  command?.startsWith('agent-vault service enable ') ? command : undefined;

/** The command that would lend a login to a push or to SSH, which an allowed host does not get. */
export const loginCommand = ({ command, reason }: Pick<Activity, 'command' | 'reason'>) =>
  wantsAllowing({ reason }) && /^agent-vault (service add|start --ssh) /.test(command ?? '')
    ? command
    : undefined;

/** Whether allowing the host would have let the request through. */
export function wantsAllowing({ reason }: { reason: string | null }): boolean {
  return ['host_not_allowed', 'path_not_allowed', 'address_not_allowed'].includes(reason ?? '');
}
