import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { pastRun, repeatable } from '../src/cli/flags.js';
import { confirmOrCancel } from '../src/cli/prompt.js';
import { notify, refuseInsideRun } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { vaultDir } from '../src/vault/folder.js';
import { withOwnPath } from '../src/vault/outside.js';
import { findRun, idleNotice, isLive, pathsIn } from '../src/workspace/history/find.js';
import { planUndo } from '../src/workspace/history/undo.js';
import { findApplied } from '../src/workspace/review/applied.js';
import { listOf } from '../src/workspace/wording.js';

export default class Undo extends Command {
  static override summary = 'Put back the files and refs that a run on a copy changed';
  static override description = 'What you have changed since is left alone.';
  static override args = pastRun;
  static override flags = {
    path: repeatable('PATH', 'only this file or folder, and no ref'),
    yes: Flags.boolean({ char: 'y', summary: 'do not ask first' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Undo);
    refuseInsideRun('undo');
    const run = findRun(vaultDir(), process.cwd(), args.run);
    const env = withOwnPath(process.env, [run.project]);
    const plan = await planUndo(vaultDir(), run, pathsIn(run, flags.path ?? []), env);
    if (plan.leftAlone.length > 0)
      notify(`left alone, since you have changed it since: ${listOf(plan.leftAlone)}`);
    if (plan.commitsStay)
      notify(
        "the agent's commits stay there, so files that are put back show as changes. Commit them to revert its work",
      );
    if (isLive(vaultDir(), run))
      notify(
        `WARNING: run ${run.runId} has not ended, so its agent gets what is put back, and may change it again`,
      );
    if (plan.steps.length === 0)
      return notify(
        idleNotice(vaultDir(), run, `there is nothing of run ${run.runId} to put back`),
      );
    if (!flags.yes)
      notify(`undoing run ${run.runId} in ${run.project} would:\n  ${plan.steps.join('\n  ')}`);
    await confirmOrCancel('undo', 'Go ahead?', flags.yes);
    const { done, failed, id } = await plan.apply();
    notify(`put back ${done}. To have the agent's again: agent-vault undo ${id}`);
    if (findApplied(vaultDir(), '.', run.runId))
      notify(
        `its work can still be applied, or become a branch: agent-vault apply ${run.runId} --branch NAME`,
      );
    if (failed.length > 0)
      throw new Failure(
        'UNDO_FAILED',
        `Could not put back ${listOf(failed)}`,
        'Mend that, and run this again.',
      );
  }
}
