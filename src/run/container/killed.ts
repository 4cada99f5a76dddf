// The work of a run for review that did not end cleanly is still in its copy, on the engine.
import { Failure } from '../../errors.js';
import { ensureImage, workshopHere } from '../../image/ensure.js';
import { gateRecipe } from '../../image/recipes.js';
import { connectTo, locateEngine } from '../../sandbox/engine/engine.js';
import { engineFailure } from '../../sandbox/engine/failures.js';
import { removeContainersOf } from '../../sandbox/link/keeper.js';
import { dropVolume } from '../../sandbox/volumes.js';
import { withOwnPath } from '../../vault/outside.js';
import { CopyRecord, volumeOf } from '../../workspace/copy/record.js';
import { recoverCopies } from '../../workspace/copy/recover.js';
import { type Reviewer, settingFor } from '../../workspace/review/opened.js';
import { isStored } from '../../workspace/review/store.js';

function recordOf(runId: string, { vaultDir }: Reviewer): CopyRecord {
  const record = CopyRecord.abandoned(vaultDir).find(({ facts }) => facts.runId === runId);
  if (record) return record;
  throw busy(runId);
}

const busy = (runId: string) =>
  new Failure('RUN_NOT_ENDED', `Run ${runId} is being recovered just now`, 'Try again.');

/** Stores it, as the run's own end would have. */
export async function fetch(runId: string, reviewer: Reviewer): Promise<void> {
  const { facts } = recordOf(runId, reviewer);
  const setting = settingFor(facts, reviewer);
  const { env, vaultDir, notify } = setting;
  const engine = await connectTo(locateEngine(env));
  try {
    const shop = workshopHere(engine, env, (text) => void process.stderr.write(text));
    const home = {
      engine,
      image: await ensureImage(gateRecipe(), { ...shop, notify }),
      user: facts.user,
      socketFolder: undefined,
      memoryBytes: undefined,
      cpus: undefined,
      homeVolume: undefined,
    };
    await recoverCopies(setting, home, new AbortController().signal, runId);
  } catch (error) {
    throw engineFailure(error);
  }
  if (!isStored(vaultDir, runId))
    throw new Failure(
      'NOT_RECOVERED',
      `The work of run ${runId} could not be had from the volume ${volumeOf(facts)}`,
      `It was on the engine at ${facts.engine.url}. If the volume is still there, try again on that engine.`,
    );
}

/** Whatever cannot be removed now goes with the next run. */
export async function drop(runId: string, reviewer: Reviewer): Promise<void> {
  const record = recordOf(runId, reviewer);
  if (!record.claim()) throw busy(runId);
  record.markCarried();
  const remove = async () => {
    const engine = await connectTo(locateEngine(withOwnPath(reviewer.env, [record.facts.project])));
    if (engine.id !== record.facts.engine.id) return false;
    await removeContainersOf(engine, runId);
    return dropVolume(engine, volumeOf(record.facts));
  };
  if (await remove().catch(() => false)) return record.remove();
  record.abandon();
  reviewer.notify(
    `the volume ${volumeOf(record.facts)} is still on the engine at ${record.facts.engine.url}`,
  );
}
