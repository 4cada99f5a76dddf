import { isatty } from 'node:tty';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { confirm } from '../src/cli/prompt.js';
import { saveToVault } from '../src/cli/save.js';
import { printable, refuseInsideRun, requireTerminal } from '../src/cli/terminal.js';
import { valueFromPrompt, valueFromStdin, valueFromVariable } from '../src/cli/value.js';
import { Failure } from '../src/errors.js';
import { parseTtl } from '../src/vault/commands/ttl.js';
import { vaultDir } from '../src/vault/folder.js';
import { checkKey } from '../src/vault/keys.js';
import { SHORTEST_INSIDE } from '../src/vault/placeholders.js';
import { findEntry, type Secret, type Source, type StoredCommand } from '../src/vault/store.js';

const sizeOf = (old: Secret | StoredCommand) =>
  'value' in old ? `${old.value.length} chars` : 'from a command';

export default class SetSecret extends Command {
  static override summary = 'Put a secret in the vault';
  static override description = 'Asks for the value, which is never an argument.';
  static override usage = [
    'set KEY [--desc TEXT] [--stdin | --from-env VAR]',
    'set KEY [--desc TEXT] --from-command COMMAND [--ttl TIME]',
  ];
  static override examples = [
    '<%= config.bin %> set openai-key --desc "For the staging app"',
    'gh auth token | <%= config.bin %> set github-token --stdin',
    `<%= config.bin %> set openai-key --from-command 'op read op://Private/OpenAI/credential'`,
  ];
  static override args = {
    key: Args.string({
      description: 'its name: lower-case letters, digits and inner hyphens',
      required: true,
      ignoreStdin: true,
    }),
  };
  static override flags = {
    desc: Flags.string({ description: 'what it is for', helpValue: 'TEXT' }),
    'from-env': Flags.string({ description: 'take the value from a variable', helpValue: 'VAR' }),
    stdin: Flags.boolean({ description: 'read the value from stdin', exclusive: ['from-env'] }),
    'from-command': Flags.string({
      description: 'store a command that prints the value, and run it when that is needed',
      helpValue: 'COMMAND',
      exclusive: ['from-env', 'stdin'],
    }),
    ttl: Flags.string({
      description: 'run the command again after this long, as in 15m (default: once in a run)',
      helpValue: 'TIME',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(SetSecret);
    refuseInsideRun('set');
    const key = checkKey(args.key);
    const command = flags['from-command'];
    if (command !== undefined) {
      const ttlSeconds = flags.ttl === undefined ? undefined : parseTtl(flags.ttl);
      return this.saveCommand(key, { command: command.trim(), ttlSeconds }, flags.desc);
    }
    if (flags.ttl !== undefined)
      throw new Failure('USAGE', '--ttl needs --from-command', 'A stored value does not expire.');
    const variable = flags['from-env'];
    const asks = variable === undefined && !flags.stdin;
    if (asks) requireTerminal('set', 'Ask the user to run it, or use --stdin or --from-env VAR.');

    const dir = vaultDir();
    const old = findEntry(dir, key);
    if (asks && flags.desc) this.logToStderr(printable(flags.desc));
    if (asks && old && !(await this.mayOverwrite(key, old))) {
      this.log('Cancelled');
      return;
    }

    let value: string;
    if (variable !== undefined) value = valueFromVariable(variable);
    // A terminal would echo what --stdin reads.
    else if (isatty(0)) value = await valueFromPrompt(key);
    else value = await valueFromStdin();
    if (flags.stdin) value = value.trim();

    if (old && !asks) this.logToStderr(`⚠ Overwriting "${key}" (was ${sizeOf(old)})`);
    await saveToVault(dir, (vault) => vault.set(key, value, flags.desc));
    this.log(`✓ Saved "${key}"${variable === undefined ? '' : ` (from $${variable})`}`);
    (await import('../src/cli/services/notes.js')).noteUnusable(dir, key, value);
    if (value !== value.trim()) this.logToStderr('⚠ The value starts or ends with white space');
    if (value.length < SHORTEST_INSIDE) {
      this.logToStderr(
        `⚠ A value under ${SHORTEST_INSIDE} characters is hidden only where it is a whole value`,
      );
    }
  }

  private async saveCommand(key: string, source: Source, desc?: string): Promise<void> {
    if (!source.command)
      throw new Failure(
        'USAGE',
        'The command is empty',
        "For example: --from-command 'gh auth token'",
      );
    const dir = vaultDir();
    const old = findEntry(dir, key);
    // The command has not been tried, and the vault may have the only copy of the value.
    if (old && 'value' in old && isatty(0)) {
      if (!(await this.mayOverwrite(key, old))) return this.log('Cancelled');
    } else if (old) this.logToStderr(`⚠ Overwriting "${key}" (was ${sizeOf(old)})`);
    await saveToVault(dir, (vault) => vault.setCommand(key, source, desc));
    this.log(`✓ Saved "${key}" (from a command)`);
    this.logToStderr(`It has not been run. To try it: agent-vault get ${key}`);
  }

  private mayOverwrite(key: string, old: Secret | StoredCommand): Promise<boolean> {
    const { desc, createdAt } = old;
    const name = desc ? `"${key}" (${desc})` : `"${key}"`;
    const date = createdAt ? `, set ${createdAt}` : '';
    this.logToStderr(printable(`⚠ ${name} already exists (${sizeOf(old)}${date})`));
    return confirm('Overwrite? [y/N]', false);
  }
}
