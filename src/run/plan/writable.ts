import type { WorkspacePlan } from '../../workspace/spec.js';

/** The host's folders in which the agent can write, and so put a program or a setting. */
export function writableFolders(top: string, workspace: WorkspacePlan | undefined): string[] {
  if (!workspace) return [top];
  const { project, mounts, agentDir } = workspace;
  const all = agentDir ? [...mounts, agentDir] : mounts;
  return [top, project, ...all.filter(({ readOnly }) => !readOnly).map(({ source }) => source)];
}
