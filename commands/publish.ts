import * as Args from '@oclif/core/args';
import { Command } from '../src/cli/command.js';
import { liveRun } from '../src/cli/flags.js';
import { notify, refuseInsideRun } from '../src/cli/terminal.js';
import { liveRuns, portsOf, publishPort } from '../src/live/client.js';
import { chooseRun } from '../src/live/registry.js';
import { PROJECT_FILE } from '../src/project/file.js';
import { formatPublication, parsePublication, urlOf } from '../src/project/ports.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Publish extends Command {
  static override summary = "Open a live run's port on your loopback, until the run ends";
  static override usage = 'publish [HOSTPORT:]PORT [RUN]';
  static override examples = [
    '<%= config.bin %> publish 5173',
    '<%= config.bin %> publish 8080:3000',
  ];
  static override args = {
    port: Args.string({
      description: "the agent's port, after yours if that differs",
      required: true,
      ignoreStdin: true,
    }),
    ...liveRun,
  };

  async run(): Promise<void> {
    const { args } = await this.parse(Publish);
    refuseInsideRun('publish');
    const hint = 'For example: agent-vault publish 5173';
    const publication = parsePublication(args.port, 'publish', hint);
    const [{ port }, written] = [publication, formatPublication(publication)];
    const usage = `publish ${written} RUN`;
    const run = chooseRun(await liveRuns(vaultDir()), process.cwd(), args.run, usage);
    await publishPort(run, publication);
    this.log(`✓ Published port ${port} of ${run.id} at ${urlOf(publication)}`);
    const listening = (await portsOf(run))?.ports ?? [];
    if (!listening.includes(port))
      notify(
        `nothing listens on it yet${listening.length > 0 ? `. The agent listens on ${listening.join(', ')}` : ''}`,
      );
    notify(
      `it closes with this run. To have it at every start, put this in ${PROJECT_FILE}: publish: [${written}]`,
    );
  }
}
