// The sandbox's SSH_AUTH_SOCK is the gate's, in a volume that the two share. A socket of the host's
// could not be mounted by an engine in a VM.
import { posix } from 'node:path';
import type { MountSettings } from 'dockerode';
import type { Accept } from '../../../firewall/link.js';
import { SSH_SOCKET } from '../../../firewall/protocol.js';
import type { Engine } from '../engine/engine.js';
import { volumeMount } from '../layout.js';
import { labels } from '../leftovers.js';
import type { Sandbox } from '../spec.js';

export const sshVolume = (runId: string): string => `agent-vault-ssh-${runId}`;

export const createSshVolume = ({ docker }: Engine, runId: string): Promise<unknown> =>
  docker.createVolume({ Name: sshVolume(runId), Labels: labels(runId) });

export const sshMount = (runId: string, ReadOnly: boolean): MountSettings => ({
  ...volumeMount(sshVolume(runId), posix.dirname(SSH_SOCKET)),
  ReadOnly,
});

export function withSshAgent({ accept, sshAgent }: Sandbox): Accept {
  return (socket, dialled) =>
    sshAgent && dialled?.host === SSH_SOCKET ? sshAgent(socket) : accept(socket, dialled);
}
