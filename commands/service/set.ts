import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { saveServices } from '../../src/cli/services/save.js';
import { noteMissingSecrets } from '../../src/cli/services/notes.js';
import { askForServices } from '../../src/cli/services/questions.js';
import { notify, refuseInsideRun, requireTerminal } from '../../src/cli/terminal.js';
import { readServices, replaceServices } from '../../src/services/services.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceSet extends Command {
  static override summary = 'Replace all services with those of a YAML file';
  static override description = 'With no file, it asks for each service, and whether yours stay.';
  static override flags = {
    file: Flags.string({
      char: 'f',
      helpValue: 'FILE',
      summary: 'the services file, or - for stdin',
    }),
  };

  async run(): Promise<void> {
    const { file } = (await this.parse(ServiceSet)).flags;
    refuseInsideRun('service set');
    if (file === undefined) return this.ask();
    const { services, dropped } = await replaceServices(vaultDir(), file);
    this.log(`✓ Set ${services.length} service${services.length === 1 ? '' : 's'}`);
    if (dropped.length > 0)
      notify(`removed, since the file does not have them: ${dropped.join(', ')}`);
    noteMissingSecrets(vaultDir(), services);
  }

  private async ask(): Promise<void> {
    requireTerminal('service set', 'To set them without being asked, add: -f FILE');
    const answers = await askForServices(readServices(vaultDir()));
    if (answers) await saveServices(vaultDir(), answers.added, answers.alone);
    else this.log('Cancelled');
  }
}
