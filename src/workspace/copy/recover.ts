// Brings in what the copies of killed runs still hold.
import { type KeeperHome, removeContainersOf } from '../../sandbox/link/keeper.js';
import { WORKSPACE } from '../../sandbox/layout.js';
import { hasVolume } from '../../sandbox/volumes.js';
import { compileGlob, compilePrivate } from '../globs.js';
import { Copy, summaryOf } from './copy.js';
import { abandonedByLater, CopyRecord, volumeOf } from './record.js';
import type { CopySetting } from './setting.js';

/** With `only`, it takes that run's alone. */
export async function recoverCopies(
  now: CopySetting,
  home: KeeperHome,
  abort: AbortSignal,
  only?: string,
): Promise<void> {
  for (const runId of abandonedByLater(now.vaultDir))
    now.notify(`run ${runId} of a later release may have left work. Update agent-vault to get it`);
  for (const record of CopyRecord.abandoned(now.vaultDir)) {
    const { runId, project, engine, user, root = WORKSPACE, lastsWith, ...globs } = record.facts;
    if (only !== undefined && runId !== only) continue;
    if ((record.mayHoldWork && project !== now.project) || !record.claim()) continue;
    try {
      if (!(await hasVolume(home.engine, volumeOf(record.facts)))) {
        if (engine.id === home.engine.id || !record.mayHoldWork) record.remove();
        else
          now.notify(
            `run ${runId} may have left work on the engine at ${engine.url}. A run on that engine brings it in`,
          );
        continue;
      }
      await removeContainersOf(home.engine, runId);
      const setting = {
        ...now,
        runId,
        root,
        review: record.facts.review,
        lasting: lastsWith !== undefined,
        mask: globs.mask.map((text) => compileGlob('--mask', text)),
        noMask: globs.noMask.map((text) => compileGlob('--no-mask', text)),
        // So that `--private` is the cure for a copy with too many files.
        private: [
          ...globs.private.map(
            (text) => now.private.find((glob) => glob.text === text) ?? compilePrivate(text),
          ),
          ...now.private,
        ],
      };
      const copy = new Copy(setting, { ...home, user, homeVolume: undefined }, record);
      const cut = () => copy.cut();
      abort.addEventListener('abort', cut);
      const conclusion = await copy.finish().finally(() => abort.removeEventListener('abort', cut));
      if (conclusion && !conclusion.unsaved)
        now.notify(
          `recovered run ${runId}, which had not ended cleanly. It ${summaryOf(conclusion, setting)}`,
        );
    } finally {
      record.abandon();
    }
    abort.throwIfAborted();
  }
}
