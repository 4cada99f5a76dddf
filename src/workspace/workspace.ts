import { packagePath } from '../package.js';
import { WORKSPACE } from '../sandbox/layout.js';
import { gitConfig } from './git/settings.js';
import type { Shield } from './mount/setting.js';
import { shield } from './mount/shield.js';
import { lockOwnCode } from './own-code.js';
import type { Workspace, WorkspacePlan, WorkspaceRun } from './spec.js';

export function openWorkspace(plan: WorkspacePlan, run: WorkspaceRun): Workspace {
  const { project, repository, agentDir } = plan;
  if (repository === 'unverified') {
    run.notify(
      '.git points to a repository that does not list this folder as a worktree, so git will not work in the sandbox. Run from the main checkout, or try: git worktree repair',
    );
  }
  const mounts = [
    { source: project, target: WORKSPACE, readOnly: false },
    ...(typeof repository === 'object' ? [repository] : []),
    ...plan.mounts,
  ];
  let shielded: Shield | undefined;
  return {
    mounts,
    gitConfig: gitConfig(project, plan.env),
    async overlays() {
      const secrets = run.secrets();
      const masker = await run.makeMasker(secrets);
      shielded = await shield({ ...plan, ...run, mounts, secrets, masker });
      const own = lockOwnCode(packagePath(), agentDir ? [...mounts, agentDir] : mounts);
      const locked = own.filter(({ readOnly }) => readOnly).map((mount) => mount.target);
      if (locked.length > 0) {
        run.notify(
          `agent-vault itself is installed in a mounted folder, so these are read-only: ${locked.join(', ')}`,
        );
      }
      return [...shielded.mounts, ...own];
    },
    finish: async () => shielded?.finish(),
  };
}
