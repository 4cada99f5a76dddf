import * as Args from '@oclif/core/args';
import { Command } from '../src/cli/command.js';
import { noteServicesUsing } from '../src/cli/services/notes.js';
import { confirm } from '../src/cli/prompt.js';
import { refuseInsideRun, requireTerminal } from '../src/cli/terminal.js';
import { vaultDir } from '../src/vault/folder.js';
import { readEntry, updateVault } from '../src/vault/store.js';

export default class Remove extends Command {
  static override summary = 'Remove a secret from the vault';
  static override args = {
    key: Args.string({ description: 'its name', required: true, ignoreStdin: true }),
  };

  async run(): Promise<void> {
    const { key } = (await this.parse(Remove)).args;
    refuseInsideRun('rm');
    requireTerminal('rm');
    const dir = vaultDir();
    // Fails before the question if there is nothing to remove.
    readEntry(dir, key);
    noteServicesUsing(dir, key);
    if (!(await confirm(`Remove "${key}"? [y/N]`, false))) {
      this.log('Cancelled');
      return;
    }
    await updateVault(dir, (vault) => vault.remove(key));
    this.log(`✓ Removed "${key}"`);
  }
}
