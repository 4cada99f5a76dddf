import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { refuseInsideRun } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { apply, reviewerHere } from '../src/run/review.js';
import { listOf } from '../src/workspace/wording.js';

export default class Apply extends Command {
  static override summary = 'Bring in the work of a run with --workspace=review';
  static override description =
    'It is merged with what you have changed since. If that leaves a conflict, the status is 1.';
  static override args = {
    run: Args.string({
      description: "a run's ID, or the start of it (default: this project's only one that waits)",
      ignoreStdin: true,
    }),
  };
  static override flags = {
    branch: Flags.string({
      helpValue: 'NAME',
      summary: 'make a new branch of it, and change no file',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Apply);
    refuseInsideRun('apply');
    const conflicts = await apply(args.run, flags.branch, reviewerHere(this.config));
    if (conflicts.length > 0)
      throw new Failure(
        'CONFLICT',
        `All is applied but for conflicts in ${listOf(conflicts)}`,
        'Nothing of either side is lost. The lines above say where each version is.',
      );
  }
}
