import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { table } from '../../src/cli/table.js';
import { readCatalog } from '../../src/services/catalog.js';
import { keysOf } from '../../src/services/credentials.js';
import { parseServices } from '../../src/services/parse.js';

export default class ServiceCatalog extends Command {
  static override summary = 'List the services that can be added by name alone';
  static override flags = { json: Flags.boolean({ summary: 'print JSON' }) };

  async run(): Promise<void> {
    const { json } = (await this.parse(ServiceCatalog)).flags;
    const catalog = readCatalog().map(({ name, description, docs, services }) => ({
      name,
      description,
      docs,
      hosts: services.map(({ host }) => host),
      keys: [
        ...new Set(parseServices(JSON.stringify({ services }), name).services.flatMap(keysOf)),
      ],
    }));
    const rows = catalog.map(({ name, keys, description }) => [name, keys.join(', '), description]);
    this.log(
      json ? JSON.stringify({ catalog }) : table([['NAME', 'KEYS', 'DESCRIPTION'], ...rows]),
    );
  }
}
