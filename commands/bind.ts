import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { confirmOrCancel } from '../src/cli/prompt.js';
import { notify, printable, refuseInsideRun } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { formatSecret, parseSecret } from '../src/project/bindings.js';
import { forwardTo } from '../src/project/databases.js';
import { projectValues, withoutProduction } from '../src/project/dotenv.js';
import { Grants } from '../src/project/grants.js';
import { Provenance } from '../src/project/provenance.js';
import { strayHosts } from '../src/services/providers.js';
import { vaultDir } from '../src/vault/folder.js';
import { projectTop } from '../src/vault/projects.js';
import { openVault } from '../src/vault/store.js';
import { PROJECT_FILE } from '../src/project/file.js';

export default class Bind extends Command {
  static override summary = "Let a secret go to a host, in this project's runs";
  static override description =
    "It takes effect at once. The value stays where it is: in the project's .env file, else in the variable or the vault.";
  static override usage = ['bind [--remove] NAME@HOST[,HOST]', 'bind --list'];
  static override examples = [
    '<%= config.bin %> bind STRIPE_SECRET_KEY@api.stripe.com',
    '<%= config.bin %> bind DATABASE_URL@postgres://localhost:5432',
  ];
  static override strict = false;
  static override args = { secret: Args.string({ hidden: true, ignoreStdin: true }) };
  static override flags = {
    list: Flags.boolean({ summary: 'print what you have bound so', exclusive: ['remove'] }),
    remove: Flags.boolean({ summary: 'take it back' }),
    yes: Flags.boolean({ char: 'y', summary: 'do not ask, even after a warning' }),
  };

  async run(): Promise<void> {
    const { args, argv, flags } = await this.parse(Bind);
    const [dir, project] = [vaultDir(), projectTop('.', process.env)];
    const grants = new Grants(dir, project);
    if (argv.length !== (flags.list ? 0 : 1))
      throw new Failure(
        'USAGE',
        'Give one NAME@HOST, or --list',
        'For example: agent-vault bind API_KEY@api.example.com',
      );
    if (flags.list) {
      for (const one of grants.read().secrets) this.log(formatSecret(one));
      if (existsSync(join(project, PROJECT_FILE)))
        notify(`for what ${PROJECT_FILE} binds, see: agent-vault trust`);
      return;
    }
    refuseInsideRun('bind');
    const secret = parseSecret(args.secret ?? '', 'agent-vault bind');
    if (flags.remove) {
      await grants.bind({ ...secret, files: [] }, true);
      return this.log(`✓ Removed ${formatSecret(secret)}`);
    }

    const { variable, key, hosts } = secret;
    const values = withoutProduction(
      projectValues(project).filter((one) => one.variable === variable),
    );
    const placed = values.map((one) => ({ ...one, file: join(project, one.file) }));
    const given = values.at(-1)?.value ?? process.env[variable];
    const vault = given === undefined ? openVault(dir) : undefined;
    const value = given ?? vault?.values.get(key);
    const provenance = new Provenance(dir, project);
    const doubt = placed.map(provenance.judge()).find(Boolean);
    const warnings = [
      strayHosts(variable, hosts, value),
      doubt && `${variable} may have been changed by an agent: ${doubt}`,
    ];
    for (const warning of warnings) if (warning) notify(printable(`WARNING: ${warning}`));
    if (warnings.some(Boolean)) await confirmOrCancel('bind', 'Bind it all the same?', flags.yes);
    await provenance.note(placed);
    await grants.bind({ ...secret, files: values.map(({ file }) => file) });
    const source =
      values.length > 0 ? ` from ${printable(values.map(({ file }) => file).join(', '))}` : '';
    this.log(`✓ Bound ${formatSecret(secret)}${source}, for the runs in ${project}`);
    if (secret.database && forwardTo(secret.database, []))
      notify('a run that has no forward to that server gets one when it next starts');
    if (value === undefined && !vault?.commands.has(key))
      notify(
        `WARNING: ${variable} has no value in this project's .env files, your environment or the vault. Check its name, and that this is the project's folder`,
      );
  }
}
