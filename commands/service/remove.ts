import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { serviceName } from '../../src/cli/flags.js';
import { refuseInsideRun } from '../../src/cli/terminal.js';
import { removeServices } from '../../src/services/services.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceRemove extends Command {
  static override summary = 'Remove a service';
  static override args = serviceName;
  static override flags = {
    yes: Flags.boolean({ char: 'y', summary: 'changes nothing: it never asks' }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(ServiceRemove);
    refuseInsideRun('service remove');
    for (const name of await removeServices(vaultDir(), args.name))
      this.log(`✓ Removed service "${name}"`);
  }
}
