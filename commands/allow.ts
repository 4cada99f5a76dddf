import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { notify, refuseInsideRun } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { offerRefusedHosts } from '../src/cli/offer.js';
import { lastRunsRefusals } from '../src/log/reader.js';
import { hostsOf, readRegistries } from '../src/registries/registries.js';
import {
  allowHosts,
  disallowHosts,
  formatPattern,
  parseAllowed,
  readAllowed,
} from '../src/services/allowed.js';
import { vaultDir } from '../src/vault/folder.js';
import { Grants } from '../src/project/grants.js';
import { noteOnLoopback } from '../src/run/plan/ports.js';
import { providerAt } from '../src/services/providers.js';
import { projectTop } from '../src/vault/projects.js';

const MODES = ['list', 'remove', 'denied', 'registries'];
const mode = (name: string, summary: string) =>
  Flags.boolean({ summary, exclusive: MODES.filter((other) => other !== name) });

export default class Allow extends Command {
  static override summary = 'Admit hosts in every run, with no credential';
  static override usage = [
    'allow [--project] [--remove] HOST...',
    'allow [--project] --list | --denied | --registries',
  ];
  static override strict = false;
  static override flags = {
    project: Flags.boolean({ summary: "for this project's runs alone" }),
    list: mode('list', 'print the allowed hosts'),
    remove: mode('remove', 'stop admitting these hosts'),
    denied: mode('denied', "choose among the hosts that this project's last run was refused"),
    registries: mode('registries', 'admit the hosts that your package managers are set to use'),
  };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Allow);
    const dir = vaultDir();
    if (argv.length > 0 === (flags.list || flags.denied || flags.registries || false)) {
      throw new Failure(
        'USAGE',
        'Name hosts, or give one of --list, --denied and --registries',
        'For example: agent-vault allow example.com',
      );
    }
    const project = projectTop('.', process.env);
    const grants = flags.project ? new Grants(dir, project) : undefined;
    if (flags.list)
      return (grants ? grants.read().allowed : readAllowed(dir)).forEach((host) =>
        this.log(formatPattern(host)),
      );
    refuseInsideRun('allow');
    let hosts = (argv as string[]).flatMap((list, index) =>
      list.split(',').map((host) => parseAllowed(host, `Argument ${index + 1}`)),
    );
    if (flags.denied)
      hosts = await offerRefusedHosts(
        dir,
        project,
        grants?.read().allowed,
        new Grants(dir, project).read().secrets,
      );
    if (flags.registries) {
      const registries = await readRegistries(process.env, project, dir);
      for (const notice of registries.notices) notify(notice);
      hosts = hostsOf(registries);
      notify(
        "an allowed host takes uploads too, and storage.googleapis.com, which serves Go's large modules, is anyone's. To only read, use: agent-vault run --registries",
      );
    }
    if (hosts.length > 0)
      await (grants
        ? grants.allow(hosts, flags.remove)
        : (flags.remove ? disallowHosts : allowHosts)(dir, hosts));
    for (const host of hosts)
      this.log(`✓ ${flags.remove ? 'Removed' : 'Allowed'} ${formatPattern(host)}`);
    let note = !flags.remove && argv.length > 0 && noteOnLoopback(hosts);
    if (note) {
      // A client that the proxy has refused has its way there already.
      const refused = (await lastRunsRefusals(dir, project).catch(() => undefined))?.hosts;
      note = noteOnLoopback(hosts.filter((host) => !refused?.has(formatPattern(host))));
    }
    if (note) notify(note);
    const keyed = !flags.remove && argv.length > 0 && hosts.find(({ host }) => providerAt(host));
    if (keyed)
      notify(
        `an allowed host gets no key. To give ${keyed.host} this project's: agent-vault setup`,
      );
  }
}
