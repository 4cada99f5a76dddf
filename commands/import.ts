import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { confirm } from '../src/cli/prompt.js';
import { saveToVault } from '../src/cli/save.js';
import { printable, refuseInsideRun, requireTerminal } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { findDotenvFiles } from '../src/project/dotenv.js';
import { readSecretsFile } from '../src/secrets-file.js';
import { vaultDir } from '../src/vault/folder.js';
import { planImport, type PlannedEntry, SETTING } from '../src/vault/import.js';
import { readKeys } from '../src/vault/store.js';
import { quoted } from '../src/workspace/wording.js';

const FILES_NAMED = 10;

export default class Import extends Command {
  static override summary = 'Put the secrets of a .env file in the vault';
  static override description = 'Shows what it found and asks, then stores all of it or none.';
  static override args = {
    file: Args.string({
      description: "a .env file, or an envelope that holds one; by default, this folder's only one",
      ignoreStdin: true,
    }),
  };
  static override flags = {
    'min-length': Flags.integer({
      description: 'skip shorter values',
      helpValue: 'N',
      default: 8,
      min: 0,
    }),
    all: Flags.boolean({ description: 'take what is plainly a setting too, such as a URL' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Import);
    refuseInsideRun('import');
    requireTerminal('import');
    const dir = vaultDir();
    const stored = readKeys(dir);
    const file = args.file ?? onlyDotenv();
    if (args.file === undefined) this.log(`Reading ${printable(file)}`);
    const { entries, unparsed, undecoded, doubtful } = await readSecretsFile(this.config, file);
    this.warnOf(unparsed, 'cannot be read as NAME=value, so left out');
    this.warnOf(undecoded, 'not plain ASCII, so left out; save the file as UTF-8');
    this.warnOf(doubtful, '" #" starts a comment; quote the value if that is part of it');
    if (entries.length === 0) {
      if (unparsed.length + undecoded.length === 0) {
        this.log('No entries found in file');
        return;
      }
      throw new Failure(
        'NOT_DOTENV',
        'No entries found in file',
        'Write one NAME=value a line, in UTF-8.',
      );
    }

    const plan = planImport(entries, flags['min-length'], flags.all);
    const chosen = plan.filter(({ skip }) => !skip);
    this.preview([...chosen, ...plan.filter(({ skip }) => skip)], stored);
    if (plan.some(({ skip }) => skip === SETTING))
      this.log(
        'A setting in the vault would be hidden in every file. To take those too, add --all.\n',
      );
    if (chosen.length === 0) {
      this.log('Nothing to import (all entries skipped)');
      return;
    }
    const count = `${chosen.length} secret${chosen.length === 1 ? '' : 's'}`;
    if (!(await confirm(`Import ${count}? [Y/n]`, true))) {
      this.log('Cancelled');
      return;
    }
    await saveToVault(dir, (vault) => {
      for (const { key, value } of chosen) vault.set(key, value);
    });
    this.log(`✓ Imported ${count}`);
  }

  private preview(plan: PlannedEntry[], stored: ReadonlyMap<string, unknown>): void {
    const widest = plan.reduce((width, { name }) => Math.max(width, name.length), 0);
    const rows = plan.map(({ name, key, skip }) => {
      const fate = skip ? `(skip: ${skip})` : `${key}${stored.has(key) ? ' (overwrite)' : ''}`;
      return `  ${name.padEnd(Math.min(widest, 60))} → ${fate}\n`;
    });
    this.log(`Found ${plan.length} entries:\n\n${rows.join('')}`);
  }

  private warnOf(lines: number[], problem: string): void {
    if (lines.length === 0) return;
    const more = lines.length > 50 ? ` and ${lines.length - 50} more` : '';
    const numbers = `${lines.slice(0, 50).join(', ')}${more}`;
    this.logToStderr(`⚠ ${lines.length === 1 ? 'Line' : 'Lines'} ${numbers}: ${problem}`);
  }
}

/** `write` advises this command with no file, after a secret in a file of any kind. */
function onlyDotenv(): string {
  const files = findDotenvFiles('.');
  if (files[0] !== undefined && files.length === 1) return files[0];
  const commands = files
    .slice(0, FILES_NAMED)
    .map((file) => `agent-vault import ${quoted(printable(file))}`);
  throw new Failure(
    'USAGE',
    `Missing FILE, and this folder has ${files.length || 'no'} .env files`,
    [
      ...(files.length > 0 ? commands : ['Name one: agent-vault import FILE']),
      'For a secret in another kind of file: agent-vault set KEY',
    ].join('\n'),
  );
}
