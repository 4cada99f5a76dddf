import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { repeatable } from '../../src/cli/flags.js';
import { gitServices } from '../../src/cli/services/git.js';
import { saveServices } from '../../src/cli/services/save.js';
import { notify, refuseInsideRun } from '../../src/cli/terminal.js';
import { Failure } from '../../src/errors.js';
import { awsService } from '../../src/services/aws/add.js';
import { limitsFromFlags } from '../../src/services/budget.js';
import { fromCatalog, limitedTo, readCatalog } from '../../src/services/catalog.js';
import { changedByFlags, servicesToMerge, storedAs } from '../../src/services/editing/merge.js';
import { allFromFlags, type ServiceFlags, withKeys } from '../../src/services/flags.js';
import { KIND_FLAGS } from '../../src/services/kinds/index.js';
import { AUTH_TYPES, type WrittenService } from '../../src/services/schema.js';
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
  static override summary = 'Add a service, from the catalog, from flags or from a file';
  static override description = 'With --host and no name, it changes the one service on that host.';
  static override usage = [
    'service add NAME [FLAGS]',
    'service add --host HOST [FLAGS]',
    'service add --file FILE',
  ];
  static override examples = [
    '<%= config.bin %> service add github',
    '<%= config.bin %> service add stripe --token-key stripe-secret-key',
    '<%= config.bin %> service add jira --host your-site.atlassian.net',
    '<%= config.bin %> service add git --host git.example.com',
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
    username: Flags.string({
      helpValue: 'NAME',
      summary: 'a user name that is no secret, for basic or git',
      exclusive: ['username-key'],
    }),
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
    disabled: Flags.boolean({ summary: 'add it turned off' }),
    file: Flags.string({
      char: 'f',
      helpValue: 'FILE',
      summary: "add a file's services, in place of those with their names (- for stdin)",
    }),
    env: repeatable('NAME', 'the variables that get the placeholder'),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(ServiceAdd);
    refuseInsideRun('service add');
    const { name = args.name, file, disabled, methods, rate, budget, ...rest } = flags;
    const given = {
      ...rest,
      ...(methods !== undefined && { methods: methods.toUpperCase().split(/\s*,\s*/) }),
    };
    const terms = { ...limitsFromFlags(rate, budget), ...(disabled && { enabled: false }) };
    const dir = vaultDir();
    let added: WrittenService[];
    if (file !== undefined) {
      if (name !== undefined || Object.keys(given).length > 0)
        throw new Failure(
          'USAGE',
          '--file takes no name, and no flag that describes a service',
          'Write that in the file.',
        );
      added = await servicesToMerge(dir, file);
    } else if (name !== undefined) {
      // Starting afresh would drop what narrows it, at the moment that the user wants less.
      const onlyLimits = (rate ?? budget) !== undefined && Object.keys(given).length === 0;
      added = onlyLimits ? storedAs(dir, name) : [];
      if (added.length === 0) added = await described(dir, name, given);
    } else if (given.host !== undefined) added = [changedByFlags(dir, given.host, given)];
    else
      throw new Failure(
        'USAGE',
        'The service needs a name',
        'For example: agent-vault service add github',
      );
    await saveServices(
      dir,
      added.map((one) => ({ ...one, ...terms })),
    );
  }
}

async function described(
  dir: string,
  name: string,
  flags: ServiceFlags,
): Promise<WrittenService[]> {
  const { host, methods, env, ...keys } = flags;
  const entry = readCatalog().find((one) => one.name === name);
  const ownHost = entry?.ownHost;
  if ((flags['auth-type'] ?? (name === 'aws' && 'aws-sigv4')) === 'aws-sigv4')
    return [await awsService(name, flags, notify)];
  if (name === 'git' && flags['auth-type'] === undefined) return gitServices(dir, flags);
  if (entry && !ownHost && host !== undefined && flags['auth-type'] === undefined)
    throw new Failure(
      'USAGE',
      `The catalog's "${name}" has its hosts, and takes no --host`,
      'Leave that out. For a server of your own, add how it authenticates, as in: --auth-type bearer --token-key KEY',
    );
  if ((host !== undefined && !ownHost) || flags['auth-type'] !== undefined)
    return allFromFlags(name, flags);
  const at = host ?? (ownHost?.ask ? await npmRegistry(dir) : undefined);
  return limitedTo(methods, withKeys(fromCatalog(name, at), keys)).map((service) => ({
    ...service,
    ...(env && { env }),
  }));
}
