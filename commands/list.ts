import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { notify, printable } from '../src/cli/terminal.js';
import { showVaultDir, vaultDir } from '../src/vault/folder.js';
import { readKeys, vaultExists } from '../src/vault/store.js';

export default class List extends Command {
  static override summary = 'List the keys in the vault';
  static override flags = {
    json: Flags.boolean({ description: 'print JSON, with the descriptions' }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(List);
    const keys = [...readKeys(vaultDir())].map(([key, { desc }]) => ({ key, desc }));
    if (flags.json) this.log(JSON.stringify({ keys }, null, keys.length > 0 ? 2 : 0));
    else for (const { key } of keys) this.log(printable(key));
    if (flags.json || keys.length > 0) return;
    const where = showVaultDir(vaultDir());
    notify(
      `${vaultExists(vaultDir()) ? `the vault in ${where} is empty` : `there is no vault in ${where} yet`}. Add a secret with: agent-vault set KEY`,
    );
  }
}
