import * as Args from '@oclif/core/args';
import { Command } from '../src/cli/command.js';
import { refuseInsideRun } from '../src/cli/terminal.js';
import { discard, reviewerHere } from '../src/run/review.js';

export default class Discard extends Command {
  static override summary = 'Drop the work of a run with --workspace=review, for good';
  static override args = {
    run: Args.string({
      description: "a run's ID, or the start of it",
      required: true,
      ignoreStdin: true,
    }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(Discard);
    refuseInsideRun('discard');
    await discard(args.run, reviewerHere(this.config));
  }
}
