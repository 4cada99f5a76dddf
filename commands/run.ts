import * as Flags from '@oclif/core/flags';
import { Failure } from '../src/errors.js';
import { RunningCommand } from '../src/run/command.js';
import { optionsOf, runFlags } from '../src/run/flags.js';
import { runInThisProcess } from '../src/run/process.js';

export default class Run extends RunningCommand {
  static override summary = 'Run a command that uses credentials without holding them';
  static override usage = 'run [FLAGS] -- COMMAND [ARGS...]';
  static override hiddenAliases = ['vault:run'];
  static override strict = false;
  static override examples = [
    `<%= config.bin %> run --secret API_KEY@api.example.com -- sh -c 'curl -H "Authorization: Bearer $API_KEY" https://api.example.com/'`,
    '<%= config.bin %> run --isolation=container -- claude',
  ];
  static override flags = {
    isolation: Flags.option({
      options: ['host', 'container'] as const,
      summary: 'where the command runs (default: AGENT_VAULT_ISOLATION, else host)',
    })(),
    ...runFlags,
  };

  async run(): Promise<void> {
    const [own, tail] = this.splitArguments();
    const { flags, argv } = await this.parse(Run, own).catch((error: unknown) => {
      throw tail.length === 0 && String(error).includes('Nonexistent flag') ? misplaced() : error;
    });
    if (argv.length > (tail.length > 0 ? 0 : 1)) throw misplaced();
    const options = optionsOf(flags, [...(argv as string[]), ...tail]);
    await runInThisProcess({ ...options, isolation: flags.isolation }, this.config);
  }
}

function misplaced(): Failure {
  return new Failure(
    'USAGE',
    'The command and its arguments go after --',
    'For example: agent-vault run -- claude --continue',
  );
}
