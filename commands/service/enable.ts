import { Command } from '../../src/cli/command.js';
import { serviceName } from '../../src/cli/flags.js';
import { refuseInsideRun } from '../../src/cli/terminal.js';
import { switchServices } from '../../src/services/services.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceEnable extends Command {
  static override summary = 'Turn a service back on';
  static override args = serviceName;

  async run(): Promise<void> {
    const { args } = await this.parse(ServiceEnable);
    refuseInsideRun('service enable');
    for (const name of await switchServices(vaultDir(), args.name, true))
      this.log(`✓ Enabled service "${name}"`);
  }
}
