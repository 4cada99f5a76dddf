// What the user's ssh-agent was asked for, as a line of the log and as a notice.
import { fingerprint } from '../../../proxy/ssh/keys.js';
import type { SshEvent } from '../../../proxy/ssh/types.js';
import { printable } from '../../cli/terminal.js';
import { type LogEntry, SSH_AGENT } from '../../log/format.js';
import { formatSshTarget, parseSshTarget } from '../../project/ssh-target.js';

export function entryOf({ decision, reason, login, user, key, isForGit }: SshEvent) {
  return {
    time: new Date().toISOString(),
    method: isForGit ? 'SIGN' : 'SSH',
    host: login?.host ?? SSH_AGENT,
    port: login?.port ?? 0,
    path: null,
    ...(user !== undefined && { user }),
    service: SSH_AGENT,
    keys: decision === 'signed' && key ? [fingerprint(key)] : [],
    decision: decision === 'signed' ? 'injected' : decision,
    reason: reason ?? null,
    status: null,
    bytesSent: 0,
    bytesReceived: 0,
    durationMs: 0,
  } satisfies Omit<LogEntry, 'run'>;
}

const REFUSED = 'the sandbox was refused';
const NOTICES: Record<NonNullable<SshEvent['reason']>, string> = {
  ssh_add_key: `${REFUSED} adding a key to your ssh-agent`,
  ssh_remove_key: `${REFUSED} removing a key from your ssh-agent`,
  ssh_lock: `${REFUSED} locking or unlocking your ssh-agent`,
  ssh_other_request: `${REFUSED} a request to your ssh-agent that is no login`,
  ssh_malformed: `${REFUSED} a malformed request to your ssh-agent`,
  ssh_bad_binding: `${REFUSED} an SSH login whose proof of its host did not hold`,
  ssh_not_bound: `${REFUSED} an SSH login with no proof of its host. The client must be OpenSSH 8.9 or later`,
  ssh_forwarded: `${REFUSED} a signature for a host to which it had forwarded your ssh-agent`,
  ssh_host_not_named: `${REFUSED} an SSH login to a host that --ssh does not name, or whose key is not the one in your known_hosts`,
  ssh_user_not_named: `${REFUSED} an SSH login as a user that --ssh does not name`,
  ssh_other_key: `${REFUSED} a signature by a key that your config does not name for that`,
  ssh_git_signing_off: `${REFUSED} a signature for git. To allow those, add: --sign-commits`,
  ssh_other_signing: `${REFUSED} a signature that is neither a login's nor git's`,
  ssh_agent_unreachable: 'your ssh-agent could not be reached during the run. See: ssh-add -l',
  ssh_agent_declined: 'your ssh-agent declined to sign. See whether it has the key: ssh-add -l',
  ssh_agent_empty: 'your ssh-agent had no key for the sandbox. Add yours with: ssh-add',
};

/** `name` is the host's, as `--ssh` has it. */
export function noticeOf(
  { reason, user }: SshEvent,
  name?: { name: string; port?: number | undefined },
) {
  if (!reason) return undefined;
  const wanted = name && formatSshTarget({ user, name: name.name, port: name.port });
  return reason === 'ssh_user_not_named' && wanted && parseSshTarget(wanted)
    ? `${NOTICES[reason]}. To allow it, add: --ssh ${printable(wanted)}`
    : NOTICES[reason];
}
