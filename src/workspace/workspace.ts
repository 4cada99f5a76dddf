import { Channel } from '../../firewall/copy/channel.js';
import { startKeeper } from '../sandbox/link/keeper.js';
import type { Mount } from '../sandbox/layout.js';
import { Keeper } from './copy/keeper.js';
import { Copy, summaryOf } from './copy/copy.js';
import { recoverCopies } from './copy/recover.js';
import type { CopySetting } from './copy/setting.js';
import { gitFiles } from './git/settings.js';
import { mountsOf, recoverMountedEdits } from './mount/mounts.js';
import { unsoundness } from './soundness.js';
import type { Workspace, WorkspacePlan, WorkspaceRun } from './spec.js';
import { isWithin } from '../files/paths.js';
import { printable } from '../cli/terminal.js';
import type { Engine } from '../sandbox/engine/engine.js';
import { engineFailure } from '../sandbox/engine/failures.js';

/** `why` is given when a copy was not asked for. */
export function chooseMode({ mode, project }: WorkspacePlan, { onThisKernel }: Engine) {
  const why = mode ? undefined : unsoundness(project, onThisKernel);
  return { mode: mode ?? (why ? 'copy' : 'mount'), why };
}

export async function openWorkspace(plan: WorkspacePlan, run: WorkspaceRun): Promise<Workspace> {
  const { project } = plan;
  const { mode, why } = chooseMode(plan, run.home.engine);
  if (why)
    run.notify(
      `the agent works on a copy, which is kept in step with your folder: a mount could not hide secrets, since ${why}`,
    );
  const review = mode === 'review';
  const setting: CopySetting = { ...plan, ...run, review, lasting: plan.lasting && !review };
  try {
    await recoverCopies({ ...setting, notify: run.tell }, run.home, run.aborted);
    const masking = run.makeMasker(run.secrets());
    const files = gitFiles(project, plan.env, masking, review ? 'copy' : mode);
    files.catch(() => undefined);
    return {
      gitFiles: files,
      ...(mode === 'mount'
        ? mounted(plan, run, masking)
        : await copied(plan, run, setting, masking)),
    };
  } catch (error) {
    run.aborted.throwIfAborted();
    throw engineFailure(error);
  }
}

type Masking = ReturnType<WorkspaceRun['makeMasker']>;

function mounted(
  plan: WorkspacePlan,
  run: WorkspaceRun,
  masking: Masking,
): Omit<Workspace, 'gitFiles'> {
  const { project, repository } = plan;
  if (repository === 'unverified') {
    run.notify(
      '.git points to a repository that does not list this folder as a worktree, so git will not work in the sandbox. Run from the main checkout, or try: git worktree repair',
    );
  }
  const mounts: Mount[] = [
    { source: project, target: plan.root, readOnly: false },
    ...(typeof repository === 'object' ? [repository] : []),
    ...plan.mounts,
  ];
  const { unmatched, overlays, ...shield } = mountsOf(plan, run, mounts, masking);
  const furnished = furnishAlone(run);
  const settled = furnished.catch(() => undefined);
  return {
    ...shield,
    finish: (kept) => settled.then(() => shield.finish(kept)),
    mounts,
    copy: undefined,
    async overlays() {
      const [laid] = await Promise.all([overlays(), furnished]);
      tellUnmatched(unmatched(), run);
      return laid;
    },
  };
}

/** With no copy, a keeper is started for the home folder alone. */
async function furnishAlone({ furnish, home, runId }: WorkspaceRun): Promise<void> {
  if (!furnish) return;
  const { stream, remove } = await startKeeper(home, runId, undefined);
  const channel = new Channel(stream);
  await furnish(new Keeper(channel)).finally(() => (channel.close(), remove()));
}

async function copied(
  plan: WorkspacePlan,
  run: WorkspaceRun,
  setting: CopySetting,
  masking: Masking,
): Promise<Omit<Workspace, 'gitFiles'>> {
  await recoverMountedEdits(plan, run, masking);
  const copy = await Copy.open(setting, run.home);
  const { made, filled } = copy.begin(run.abort);
  const cut = () => copy.cut();
  // Once the agent runs, an abort ends it, and its work is still carried.
  run.aborted.addEventListener('abort', cut);
  let started = false;
  const shield = mountsOf(plan, run, plan.mounts, masking);
  const ready = filled.then(() => run.aborted.removeEventListener('abort', cut));
  for (const promise of [made, ready]) promise.catch(() => undefined);
  return {
    mounts: plan.mounts,
    copy: {
      volume: copy.volume,
      lasting: setting.lasting,
      launched: () => copy.launched(),
      async ready() {
        await ready;
        tellUnmatched(
          shield.unmatched().filter((glob) => copy.unmatched.includes(glob)),
          run,
        );
        started = true;
      },
    },
    async overlays() {
      // The engine would make a missing mount point in the copy, as root.
      const isInCopy = plan.mounts.some(({ target }) => isWithin(target, plan.root));
      return (await Promise.all([shield.overlays(), isInCopy ? ready : made]))[0];
    },
    watchMasks: shield.watchMasks,
    async finish(kept) {
      try {
        await shield.finish(kept);
      } finally {
        // A person who quits an agent often presses Ctrl-C once too often.
        let patience = run.attended ? 1 : 0;
        run.onInterrupt(() => {
          if (patience-- <= 0) cut();
          else
            run.notify(
              "still carrying the agent's work. Press Ctrl-C again to leave that to the next run",
            );
        });
        const conclusion = await copy.finish(kept);
        if (conclusion && started) run.notify(`the run ${summaryOf(conclusion, setting)}`);
      }
    },
  };
}

function tellUnmatched(globs: WorkspacePlan['mask'], { notify }: WorkspaceRun): void {
  for (const { text } of globs) notify(`--mask ${printable(text)} matches no file`);
}
