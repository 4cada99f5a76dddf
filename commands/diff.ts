import { once } from 'node:events';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { pastRun } from '../src/cli/flags.js';
import { notify } from '../src/cli/terminal.js';
import { maskerMaker } from '../src/hooks.js';
import { vaultDir } from '../src/vault/folder.js';
import { readValues } from '../src/vault/store.js';
import { diffOf } from '../src/workspace/history/diff.js';
import { findRun, idleNotice } from '../src/workspace/history/find.js';
import { forTerminal } from '../src/workspace/history/patch.js';

export default class Diff extends Command {
  static override summary = 'Show what a run on a copy changed, with placeholders for secrets';
  static override args = pastRun;
  static override flags = {
    stat: Flags.boolean({ summary: 'only count the changed lines of each file' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Diff);
    const run = findRun(vaultDir(), process.cwd(), args.run);
    const masker = await maskerMaker(this.config)(readValues(vaultDir()));
    let shown = false;
    for await (const piece of diffOf(run, masker, process.env, flags.stat)) {
      shown = true;
      if (!process.stdout.write(process.stdout.isTTY ? forTerminal(piece) : piece))
        await once(process.stdout, 'drain');
    }
    if (!shown) notify(idleNotice(vaultDir(), run));
  }
}
