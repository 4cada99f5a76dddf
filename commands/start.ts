import { RunningCommand } from '../src/run/command.js';
import { optionsOf, runFlags } from '../src/run/flags.js';
import { startOptions } from '../src/run/plan/everyday.js';
import { runInThisProcess } from '../src/run/process.js';

export default class Start extends RunningCommand {
  static override summary = 'Work with an agent in a sandbox, with no real secret inside';
  static override description = `With no command it takes the one in agent-vault.yaml, else claude. All after COMMAND is the command's.

It is \`run --isolation=container\` with the project file and these defaults: --workspace=copy --private-deps --state=project --layout=host --own-setup --registries --briefing --overview --agent=claude`;
  static override usage = 'start [FLAGS] [COMMAND [ARGS...]]';
  static override strict = false;
  static override examples = [
    '<%= config.bin %> start',
    '<%= config.bin %> start claude --continue',
    '<%= config.bin %> start --allow docs.example.com codex',
    '<%= config.bin %> start bash',
  ];
  static override flags = runFlags;

  async run(): Promise<void> {
    const [own, command] = this.splitArguments();
    const { flags } = await this.parse(Start, own);
    await runInThisProcess(await startOptions(optionsOf(flags, command), this.config), this.config);
  }
}
