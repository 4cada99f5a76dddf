import { posix } from 'node:path';
import type { Container, MountSettings } from 'dockerode';
import type { Entry } from './archive.js';
import { hasPath } from './containers.js';
import type { Engine } from './engine/engine.js';
import { HOME, type Owner, volumeMount } from './layout.js';
import { labels } from './leftovers.js';
import type { SandboxFile } from './spec.js';

/** The folder in which an agent keeps its settings, login and history. */
export interface AgentState {
  agent: string;
  /** Its path in the sandbox. */
  target: string;
  /** A volume for this run, one for all runs, a folder of the host's, or a part of a home folder that is a volume. */
  kind: 'private' | 'shared' | { hostFolder: string } | { homeVolume: string };
  /** What its first start needs, by absolute path. */
  files: SandboxFile[];
}

export function volumeName({ agent, kind }: AgentState, runId: string): string {
  return `agent-vault-${agent}-home${kind === 'private' ? `-${runId}` : ''}`;
}

/** Made before it is mounted, since Podman drops a mount's labels. */
export async function createStateVolume(
  { docker }: Engine,
  state: AgentState,
  runId: string,
): Promise<void> {
  if (typeof state.kind === 'object') return;
  // Only a volume that bears a run's label is ever swept away.
  const Labels = state.kind === 'private' ? labels(runId) : { 'agent-vault.shared': 'true' };
  await docker.createVolume({ Name: volumeName(state, runId), Labels });
}

export function stateMount(state: AgentState, runId: string): MountSettings {
  const { kind, target: Target } = state;
  if (typeof kind === 'string') return volumeMount(volumeName(state, runId), Target);
  return 'homeVolume' in kind
    ? volumeMount(kind.homeVolume, HOME)
    : { Type: 'bind', Source: kind.hostFolder, Target };
}

/** The files for the agent's first start. Nothing is written over, or into the host's folder. */
export async function stateEntries(
  container: Container,
  { kind, target, files }: AgentState,
  owner: Owner,
): Promise<Entry[]> {
  if (hasHomeVolume({ kind })) return [];
  const onHost = typeof kind === 'object';
  const entries: Entry[] = onHost ? [] : [{ path: target, mode: 0o700, owner }];
  for (const { path, content } of files) {
    const inside = path.startsWith(`${target}/`);
    if (!path.startsWith(`${HOME}/`)) entries.push({ path, content });
    else if (onHost) entries.push(...(inside ? [] : [{ path, content, mode: 0o600, owner }]));
    else {
      // A file beside the folder, such as .claude.json, lives in it, so that it lasts as long.
      const stored = inside ? path : posix.join(target, posix.basename(path));
      if (!inside) entries.push({ path, link: stored, owner });
      const exists = kind === 'shared' && (await hasPath(container, stored));
      if (!exists) entries.push({ path: stored, content, mode: 0o600, owner });
    }
  }
  // The engine would make the folders on the way as root.
  const folders = [target, ...entries.map(({ path }) => path)]
    .flatMap((path) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index)))
    .filter((path) => path.startsWith(`${HOME}/`) && path !== target);
  return [...[...new Set(folders)].map((path) => ({ path, owner })), ...entries];
}

export const hasHomeVolume = ({ kind }: Pick<AgentState, 'kind'>): boolean =>
  typeof kind === 'object' && 'homeVolume' in kind;
