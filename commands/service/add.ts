import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { repeatable } from '../../src/cli/flags.js';
import { notify, refuseInsideRun } from '../../src/cli/terminal.js';
import { Failure } from '../../src/errors.js';
import { awsService } from '../../src/services/aws/add.js';
import { limitsFromFlags } from '../../src/services/budget.js';
import { fromCatalog, limitedTo, readCatalog } from '../../src/services/catalog.js';
import { noteMissingSecrets, noteShadowing } from '../../src/cli/service-notes.js';
import { allFromFlags, withKeys } from '../../src/services/flags.js';
import { KIND_FLAGS } from '../../src/services/kinds/index.js';
import { AUTH_TYPES } from '../../src/services/schema.js';
import { addServices, readServices } from '../../src/services/services.js';
import { vaultDir } from '../../src/vault/folder.js';

const key = (summary: string) => Flags.string({ helpValue: 'KEY', summary });

const kindFlags = Object.fromEntries(
  Object.entries(KIND_FLAGS).map(([flag, { helpValue, summary }]) => [
    flag,
    Flags.string({ helpValue, summary }),
  ]),
);

/** The one that npm uses when none is set. A mirror in the user's settings must not get npm's token. */
async function npmRegistry(dir: string): Promise<string | undefined> {
  const [{ npmDefaults }, { Settings }] = await Promise.all([
    import('../../src/registries/npm/defaults.js'),
    import('../../src/registries/settings.js'),
  ]);
  const defaults = await npmDefaults(new Settings(process.env, process.cwd()), dir);
  return defaults && new URL(defaults.registry).origin;
}

export default class ServiceAdd extends Command {
  static override summary = 'Add a service, from the catalog or from flags';
  static override hiddenAliases = ['vault:service:add'];
  static override examples = [
    '<%= config.bin %> service add github',
    '<%= config.bin %> service add stripe --token-key stripe-secret-key',
    '<%= config.bin %> service add jira --host your-site.atlassian.net',
    '<%= config.bin %> service add aws --profile dev --services s3,sqs',
    '<%= config.bin %> service add acme --host api.acme.example --auth-type bearer --token-key acme-token',
  ];
  static override args = {
    name: Args.string({ description: "the service's name", ignoreStdin: true }),
  };
  static override flags = {
    name: Flags.string({ hidden: true }),
    host: Flags.string({
      helpValue: 'HOST[:PORT][/PATH]',
      summary: 'where it is, or your own host for a service of the catalog',
    }),
    'auth-type': Flags.string({ options: [...AUTH_TYPES], summary: 'how it authenticates' }),
    'token-key': key('the token, for bearer or for a service of the catalog'),
    'username-key': key('the user name, for basic'),
    'password-key': key('the password, for basic'),
    'api-key-key': key('the secret, for api-key'),
    'api-key-header': Flags.string({
      helpValue: 'NAME',
      summary: 'its header (default: Authorization)',
    }),
    'api-key-prefix': Flags.string({ helpValue: 'TEXT', summary: 'text that goes before it' }),
    ...(kindFlags as object),
    methods: Flags.string({
      helpValue: 'GET,HEAD',
      summary: 'give the credential to these methods only',
    }),
    rate: Flags.string({ helpValue: '60/min', summary: 'the most requests in a period' }),
    budget: Flags.string({ helpValue: 'COUNT', summary: 'the most requests in a run' }),
    env: repeatable('NAME', 'the variables that get the placeholder'),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ServiceAdd);
    refuseInsideRun('service add');
    const { name = args.name, methods: methodList, env, rate, budget, ...where } = flags;
    if (name === undefined)
      throw new Failure(
        'USAGE',
        'The service needs a name',
        'For example: agent-vault service add github',
      );
    const methods = methodList?.toUpperCase().split(/\s*,\s*/);
    const limits = limitsFromFlags(rate, budget);
    const dir = vaultDir();
    const { host, ...keys } = where;
    const ownHost = readCatalog().find((entry) => entry.name === name)?.ownHost;
    const at = async () => host ?? (ownHost?.ask ? await npmRegistry(dir) : undefined);
    const isAws = (where['auth-type'] ?? (name === 'aws' && 'aws-sigv4')) === 'aws-sigv4';
    const added = isAws
      ? [await awsService(name, { ...where, methods, env }, notify)]
      : (host !== undefined && !ownHost) || where['auth-type'] !== undefined
        ? allFromFlags(name, { ...where, methods, env })
        : limitedTo(methods, withKeys(fromCatalog(name, await at()), keys)).map((service) => ({
            ...service,
            ...(env && { env }),
          }));
    const replaced = await addServices(
      dir,
      added.map((one) => ({ ...one, ...limits })),
    );
    const terms = Object.entries(limits).map(([name, limit]) => `, ${name} ${limit}`);
    for (const service of added) {
      this.log(
        `✓ ${replaced.includes(service.name) ? 'Replaced' : 'Added'} service "${service.name}" (${service.host}, ${service.methods?.join(' ') ?? 'all methods'}${terms.join('')})`,
      );
    }
    const all = readServices(dir);
    const stored = all.filter((service) => added.some((one) => one.name === service.name));
    noteMissingSecrets(dir, stored);
    noteShadowing(all, stored);
  }
}
