import { Command } from '../../src/cli/command.js';
import { serviceName } from '../../src/cli/flags.js';
import { refuseInsideRun } from '../../src/cli/terminal.js';
import { switchServices } from '../../src/services/services.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceDisable extends Command {
  static override summary = 'Turn a service off, and keep it';
  static override args = serviceName;

  async run(): Promise<void> {
    const { args } = await this.parse(ServiceDisable);
    refuseInsideRun('service disable');
    for (const name of await switchServices(vaultDir(), args.name, false))
      this.log(`✓ Disabled service "${name}"`);
  }
}
