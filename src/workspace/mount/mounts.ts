// The host's folders that a sandbox mounts, with all that is laid over them.
import type { Masker } from '../../hooks.js';
import { packagePath } from '../../package.js';
import type { Mount } from '../../sandbox/layout.js';
import type { Glob } from '../globs.js';
import { protectOwnCode } from '../own-code.js';
import type { Workspace, WorkspacePlan, WorkspaceRun } from '../spec.js';
import { recoverEdits } from './edits.js';
import { Journal } from './journal.js';
import { Roots } from './roots.js';
import type { Shield } from './setting.js';
import { shield } from './shield.js';

export function mountsOf(
  plan: WorkspacePlan,
  run: WorkspaceRun,
  mounts: Mount[],
  masking: Promise<Masker>,
): Pick<Workspace, 'overlays' | 'watchMasks' | 'finish'> & { unmatched: () => Glob[] } {
  const { agentDir } = plan;
  const { onThisKernel } = run.home.engine;
  let shielded: Shield | undefined;
  return {
    async overlays() {
      shielded = await shield({
        ...plan,
        ...run,
        mounts,
        onThisKernel,
        secrets: run.secrets(),
        masker: await masking,
      });
      const own = protectOwnCode(packagePath(), agentDir ? [...mounts, agentDir] : mounts);
      const targets = own.filter(({ readOnly }) => readOnly).map((mount) => mount.target);
      if (targets.length > 0) {
        run.notify(
          `agent-vault itself is installed in a mounted folder, so these are read-only: ${targets.join(', ')}`,
        );
      }
      return [...shielded.mounts, ...own];
    },
    unmatched: () => shielded?.unmatched ?? [],
    watchMasks: (watch) => shielded?.watchMasks(watch),
    finish: async () => shielded?.finish(),
  };
}

/** For a project that is copied now, and was mounted by a run that was killed. */
export async function recoverMountedEdits(
  plan: WorkspacePlan,
  run: WorkspaceRun,
  masking: Promise<Masker>,
): Promise<void> {
  const mounts = [{ source: plan.project, target: plan.root, readOnly: false }];
  const { onThisKernel } = run.home.engine;
  const known = { ...plan, ...run, mounts, onThisKernel, notify: run.tell };
  if (Journal.abandoned(known.vaultDir).length === 0) return;
  await recoverEdits({
    mounted: { ...known, secrets: run.secrets(), masker: await masking },
    roots: new Roots(plan.project, mounts),
  });
}
