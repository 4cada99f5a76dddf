import type { WorkspacePlan, WorkspaceRun } from '../spec.js';

/** What carrying one run's copy needs to know. A recovery has the same, from the run's record. */
export type CopySetting = Pick<
  WorkspacePlan,
  'project' | 'vaultDir' | 'env' | 'mask' | 'noMask' | 'private'
> &
  Pick<WorkspaceRun, 'runId' | 'secrets' | 'makeMasker' | 'notify' | 'attended' | 'progress'>;
