import { Command } from '../src/cli/command.js';
import { requireTerminal } from '../src/cli/terminal.js';
import { showVaultDir, vaultDir } from '../src/vault/folder.js';
import { readKeys, updateVault, vaultExists } from '../src/vault/store.js';

export default class Init extends Command {
  static override summary = 'Create an empty vault';
  static override description = 'The first "set" or "import" does this too.';

  async run(): Promise<void> {
    await this.parse(Init);
    requireTerminal('init');
    const dir = vaultDir();
    // A damaged vault is reported, not called an existing one.
    readKeys(dir);
    if (vaultExists(dir)) {
      this.log(`Vault already exists at ${showVaultDir(dir)}`);
      return;
    }
    await updateVault(dir, () => undefined);
    this.log(`✓ Initialized vault at ${showVaultDir(dir)}`);
  }
}
