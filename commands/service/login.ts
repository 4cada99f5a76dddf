import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { serviceName } from '../../src/cli/flags.js';
import { refuseInsideRun } from '../../src/cli/terminal.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ServiceLogin extends Command {
  static override summary = "Get an oauth2 service's refresh token, and store it";
  static override examples = [
    '<%= config.bin %> service login acme',
    '<%= config.bin %> service login acme --device',
  ];
  static override args = serviceName;
  static override flags = {
    device: Flags.boolean({ summary: 'enter a code on any device, with no browser here' }),
    redirect: Flags.string({
      helpValue: 'URL',
      summary: 'the redirect URL that is registered (default: http://127.0.0.1:ANY/callback)',
      exclusive: ['device'],
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ServiceLogin);
    refuseInsideRun('service login');
    const { login } = await import('../../src/run/login/login.js');
    const key = await login(vaultDir(), args.name, flags);
    this.log(`✓ Logged in to "${args.name}". Its refresh token is the secret "${key}"`);
  }
}
