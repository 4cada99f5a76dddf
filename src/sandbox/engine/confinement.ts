// What an engine must be told so that our containers have no more rights, and no fewer, than we mean.
import type { Engine } from './engine.js';
import type { Sandbox } from '../spec.js';

/** Without it, Sysbox gives root every capability. */
export const HONOUR_CAPABILITIES = { SYSBOX_HONOR_CAPS: 'TRUE' };

/** A run with a mount does without SELinux's labels, since the other way is to relabel the user's files for good. */
export const isUnlabelled = ({ selinux }: Engine, { mounts, state: { kind } }: Sandbox): boolean =>
  selinux && (mounts.length > 0 || (typeof kind === 'object' && 'hostFolder' in kind));

export const securityOptions = (unlabelled = false): string[] => [
  'no-new-privileges',
  ...(unlabelled ? ['label=disable'] : []),
];

/** The cure for a program of ours that did not start, where what it said shows the cause. */
export function cureFor(complaint: string): string | undefined {
  if (/\bexec\b.*operation not permitted/.test(complaint))
    return "The engine refuses no-new-privileges, as Ubuntu's snap of Docker does. Use the docker.io package, or Docker's own.";
  if (complaint.includes('capabilities'))
    return 'Use an engine whose default runtime drops them when asked, as runc does.';
  if (/lchown .*: invalid argument|invalid argument, chown /.test(complaint))
    return 'A rootless engine has only the IDs that /etc/subuid lends it, as a rule up to 65536. Give --user smaller ones.';
  return undefined;
}
