import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { notify, refuseInsideRun, requireTerminal } from '../../src/cli/terminal.js';
import { lockKey } from '../../src/hooks.js';
import { vaultDir } from '../../src/vault/folder.js';
import { moveKey } from '../../src/vault/key/move.js';
import { KEY_FILE, PLACES } from '../../src/vault/key/place.js';

const WHERE = {
  keychain: "in the system's keychain",
  phrase: 'in an envelope, under your phrase',
  file: `in ${KEY_FILE}, beside the store`,
};

const COST = {
  keychain: 'A backup of the vault folder no longer opens without this keychain',
  phrase:
    'Each command that needs a value now asks for the phrase, so an agent cannot use read or write',
};

export default class KeyMove extends Command {
  static override summary =
    "Move the vault's key to the keychain, under a phrase, or back to its file";
  static override description = 'To change the phrase, move it to a phrase again.';
  static override examples = ['<%= config.bin %> key move --to keychain'];
  static override flags = {
    to: Flags.option({ options: PLACES })({ description: 'where it goes', required: true }),
  };

  async run(): Promise<void> {
    const { to } = (await this.parse(KeyMove)).flags;
    refuseInsideRun('key move');
    requireTerminal('key move');
    const from = await moveKey(vaultDir(), to, {
      lock: (hex) => lockKey(this.config, hex),
      warn: (line) => notify(`WARNING: ${line}`),
    });
    this.log(`✓ The vault's key is ${WHERE[to]}`);
    if (to === 'file' || to === from) return;
    this.logToStderr(`⚠ ${COST[to]}`);
    if (from === 'file')
      this.logToStderr(`⚠ An earlier backup of ${KEY_FILE} still opens the vault`);
  }
}
