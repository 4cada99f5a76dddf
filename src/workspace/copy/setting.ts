import type { WorkspacePlan, WorkspaceRun } from '../spec.js';

/** What carrying one run's copy needs to know. A recovery has the same, from the run's record. */
export type CopySetting = Omit<WorkspacePlan, 'mode' | 'repository' | 'mounts' | 'agentDir'> &
  Omit<WorkspaceRun, 'home' | 'owner' | 'abort' | 'aborted' | 'onInterrupt'> & {
    /** Nothing travels after the first copy, and the work is stored at the end. */
    review?: boolean | undefined;
  };
