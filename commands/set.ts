import { isatty } from 'node:tty';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { confirm } from '../src/cli/prompt.js';
import { saveToVault } from '../src/cli/save.js';
import { printable, refuseInsideRun, requireTerminal } from '../src/cli/terminal.js';
import { valueFromPrompt, valueFromStdin, valueFromVariable } from '../src/cli/value.js';
import { vaultDir } from '../src/vault/folder.js';
import { checkKey } from '../src/vault/keys.js';
import { SHORTEST_INSIDE } from '../src/vault/placeholders.js';
import { readVault, type Secret } from '../src/vault/store.js';

export default class SetSecret extends Command {
  static override summary = 'Put a secret in the vault';
  static override description = 'Asks for the value, which is never an argument.';
  static override examples = [
    '<%= config.bin %> set openai-key --desc "For the staging app"',
    'gh auth token | <%= config.bin %> set github-token --stdin',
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
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(SetSecret);
    refuseInsideRun('set');
    const key = checkKey(args.key);
    const variable = flags['from-env'];
    const asks = variable === undefined && !flags.stdin;
    if (asks) requireTerminal('set', 'Ask the user to run it, or use --stdin or --from-env VAR.');

    const dir = vaultDir();
    const old = readVault(dir).get(key);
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

    if (old && !asks) this.logToStderr(`⚠ Overwriting "${key}" (was ${old.value.length} chars)`);
    await saveToVault(dir, (vault) => vault.set(key, value, flags.desc));
    this.log(`✓ Saved "${key}"${variable === undefined ? '' : ` (from $${variable})`}`);
    if (value !== value.trim()) this.logToStderr('⚠ The value starts or ends with white space');
    if (value.length < SHORTEST_INSIDE) {
      this.logToStderr(
        `⚠ A value under ${SHORTEST_INSIDE} characters is hidden only where it is a whole value`,
      );
    }
  }

  private mayOverwrite(key: string, { value, desc, createdAt }: Secret): Promise<boolean> {
    const name = desc ? `"${key}" (${desc})` : `"${key}"`;
    const date = createdAt ? `, set ${createdAt}` : '';
    this.logToStderr(printable(`⚠ ${name} already exists (${value.length} chars${date})`));
    return confirm('Overwrite? [y/N]', false);
  }
}
