import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { table } from '../../src/cli/table.js';
import { notify } from '../../src/cli/terminal.js';
import { describeService } from '../../src/services/describe.js';
import { readServices, storedText } from '../../src/services/services.js';
import { outdated } from '../../src/services/update.js';
import { vaultDir } from '../../src/vault/folder.js';
import { openVault } from '../../src/vault/store.js';

export default class ServiceList extends Command {
  static override summary = 'List the services';
  static override flags = {
    json: Flags.boolean({ summary: 'print JSON' }),
    yaml: Flags.boolean({
      summary: 'print the services file, as `service set -f` takes it',
      exclusive: ['json'],
    }),
  };

  async run(): Promise<void> {
    const { json, yaml } = (await this.parse(ServiceList)).flags;
    if (yaml) return void process.stdout.write(storedText(vaultDir()));
    const [{ values, commands }, stored] = [openVault(vaultDir()), readServices(vaultDir())];
    const known = new Map<string, unknown>([...values, ...commands]);
    const old = outdated(stored);
    const services = stored.map((service) => ({
      ...describeService(service, values, undefined, known),
      outdated: old.some(({ members }) => members.includes(service)),
    }));
    if (json) return this.log(JSON.stringify({ services }));
    if (services.length === 0)
      return notify('there are no services. Choose one from: agent-vault service catalog');
    const rows = services.map(({ name, host, auth, methods, keys, profile, missing, enabled }) => [
      name,
      host,
      auth,
      methods?.join(',') ?? 'all',
      profile ? `profile ${profile}` : keys.join(', ') || '-',
      !enabled ? 'disabled' : missing.length > 0 ? `needs ${missing.join(', ')}` : 'ready',
    ]);
    this.log(table([['NAME', 'HOST', 'AUTH', 'METHODS', 'KEYS', 'STATE'], ...rows]));
    if (old.length > 0)
      notify(
        `older than the catalog's: ${old.map(({ entry }) => entry.name).join(', ')}. To get the new hosts and rules, and keep your changes: agent-vault service update`,
      );
  }
}
