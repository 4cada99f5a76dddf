import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { table } from '../../src/cli/table.js';
import { checked, readCatalog, servicesOf } from '../../src/services/catalog.js';
import { keysOf } from '../../src/services/credentials.js';

export default class ServiceCatalog extends Command {
  static override summary = 'List the services that can be added by name';
  static override description = 'AWS is added with: agent-vault service add aws [--profile NAME]';
  static override flags = { json: Flags.boolean({ summary: 'print JSON' }) };

  async run(): Promise<void> {
    const { json } = (await this.parse(ServiceCatalog)).flags;
    const catalog = readCatalog().map((entry) => {
      const { name, description, docs, ownHost } = entry;
      const services = servicesOf(entry);
      return {
        name,
        description,
        docs,
        hosts: services.map(({ host }) => host),
        keys: [...new Set(checked(services).flatMap(keysOf))],
        needsHost: ownHost !== undefined && !ownHost.default && !ownHost.ask,
      };
    });
    const rows = catalog.map(({ name, keys, description, needsHost }) => [
      name,
      keys.join(', '),
      needsHost ? `${description} (needs --host)` : description,
    ]);
    this.log(
      json ? JSON.stringify({ catalog }) : table([['NAME', 'KEYS', 'DESCRIPTION'], ...rows]),
    );
  }
}
