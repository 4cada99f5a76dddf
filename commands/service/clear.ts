import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { confirmOrCancel } from '../../src/cli/prompt.js';
import { refuseInsideRun } from '../../src/cli/terminal.js';
import { clearServices } from '../../src/services/services.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceClear extends Command {
  static override summary = 'Remove all services, and keep their secrets';
  static override flags = { yes: Flags.boolean({ char: 'y', summary: 'do not ask first' }) };

  async run(): Promise<void> {
    const { yes } = (await this.parse(ServiceClear)).flags;
    refuseInsideRun('service clear');
    await confirmOrCancel('service clear', 'Remove all services?', yes);
    const names = await clearServices(vaultDir());
    this.log(`✓ Removed all services${names.length > 0 ? `: ${names.join(', ')}` : ''}`);
  }
}
