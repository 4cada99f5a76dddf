import { Command } from '../src/cli/command.js';
import { liveRun } from '../src/cli/flags.js';
import { notify, refuseInsideRun } from '../src/cli/terminal.js';
import { liveRuns, stopRun } from '../src/live/client.js';
import { chooseRun } from '../src/live/registry.js';
import { vaultDir } from '../src/vault/folder.js';

const PATIENCE_MS = 15_000;

export default class Stop extends Command {
  static override summary = "End a run, and wait until the agent's work is carried";
  static override args = liveRun;

  async run(): Promise<void> {
    const { args } = await this.parse(Stop);
    refuseInsideRun('stop');
    const run = chooseRun(await liveRuns(vaultDir()), process.cwd(), args.run, 'stop RUN');
    const slow =
      'it is still carrying work, or has a question in its own terminal. Ctrl-C here only ends the wait';
    setTimeout(() => notify(slow), PATIENCE_MS).unref();
    await stopRun(run);
    this.log(`✓ Stopped ${run.id}`);
  }
}
