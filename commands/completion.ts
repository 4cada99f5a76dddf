import { basename } from 'node:path';
import * as Args from '@oclif/core/args';
import { Command } from '../src/cli/command.js';
import { bash } from '../src/cli/completion/bash.js';
import { fish } from '../src/cli/completion/fish.js';
import { menusOf } from '../src/cli/completion/menus.js';
import { zsh } from '../src/cli/completion/zsh.js';
import { Failure } from '../src/errors.js';

const SHELLS = new Map(Object.entries({ bash, zsh, fish }));

export default class Completion extends Command {
  static override summary = 'Print a script with which your shell completes commands and flags';
  static override examples = [
    `echo 'eval "$(<%= config.bin %> completion bash)"' >> ~/.bashrc  # on macOS, ~/.bash_profile`,
    `echo 'eval "$(<%= config.bin %> completion zsh)"' >> ~/.zshrc`,
    `echo '<%= config.bin %> completion fish | source' >> ~/.config/fish/config.fish`,
  ];
  static override args = {
    shell: Args.string({
      description: 'the shell (default: the one in SHELL)',
      options: [...SHELLS.keys()],
      ignoreStdin: true,
    }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(Completion).catch((error: unknown) => {
      // oclif would quote the word, which may be a secret put in the wrong place.
      throw String(error).includes('to be one of') ? unknownShell('That is') : error;
    });
    const script = SHELLS.get(args.shell ?? basename(process.env.SHELL ?? ''));
    if (!script) throw unknownShell('Your SHELL is');
    this.log(script(this.config.bin, menusOf(this.config)));
  }
}

function unknownShell(subject: string): Failure {
  return new Failure(
    'USAGE',
    `${subject} not bash, zsh or fish`,
    'Name one of them, as in: agent-vault completion bash',
  );
}
