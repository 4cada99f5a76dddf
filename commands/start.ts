import { notify } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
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
    const { flags } = await this.parse(Start, own).catch((error: unknown) => {
      if (!String(error).includes('Nonexistent flag')) throw error;
      const name = /: (--[a-z][a-z-]{0,23}|-[a-zA-Z])(?=[=,\n]|$)/.exec(String(error))?.[1];
      throw new Failure(
        'USAGE',
        name ? `Unknown flag ${name}` : 'Unknown flag',
        `The agent's own flags go after its name, as in: agent-vault start claude ${name ?? '--continue'}\nFor ours, see: agent-vault start --help`,
      );
    });
    await runInThisProcess(await startOptions(optionsOf(flags, command), this.config), this.config);
    const ours = command
      .map((word) => /^--([\w-]+)/.exec(word)?.[1] ?? '')
      .find((name) => Object.hasOwn(runFlags, name));
    if (ours && process.exitCode)
      notify(`--${ours} went to the command. If it was meant for us, put it before the command`);
  }
}
