import * as Args from '@oclif/core/args';
import { Command } from '../../src/cli/command.js';
import { refuseInsideRun } from '../../src/cli/terminal.js';
import { updateServices } from '../../src/services/update.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceUpdate extends Command {
  static override summary =
    "Give services the catalog's new hosts and rules, and keep your changes";
  static override args = {
    name: Args.string({ description: "the service's name (default: all)", ignoreStdin: true }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(ServiceUpdate);
    refuseInsideRun('service update');
    const updated = await updateServices(vaultDir(), args.name);
    if (updated.length === 0) this.log("✓ Nothing is older than the catalog's");
    for (const { name, added } of updated) {
      this.log(`✓ Updated "${name}"`);
      for (const one of added)
        this.log(
          `✓ Added service "${one.name}" (${one.host}, ${one.methods?.join(' ') ?? 'all methods'})`,
        );
    }
  }
}
