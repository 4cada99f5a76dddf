import { once } from 'node:events';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { pastRun } from '../src/cli/flags.js';
import { notify } from '../src/cli/terminal.js';
import { changesOf, reviewerHere } from '../src/run/review.js';
import { forTerminal } from '../src/workspace/history/patch.js';

export default class Diff extends Command {
  static override summary =
    'Show what a run on a copy or for review changed, with placeholders for secrets';
  static override args = pastRun;
  static override flags = {
    stat: Flags.boolean({ summary: 'only count the changed lines of each file' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Diff);
    const { pieces, idle } = await changesOf(args.run, reviewerHere(this.config), flags.stat);
    let shown = false;
    for await (const piece of pieces) {
      shown = true;
      if (!process.stdout.write(process.stdout.isTTY ? forTerminal(piece) : piece))
        await once(process.stdout, 'drain');
    }
    if (!shown) notify(idle);
  }
}
