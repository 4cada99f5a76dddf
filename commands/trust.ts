import { join, relative, resolve } from 'node:path';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { confirmOrCancel } from '../src/cli/prompt.js';
import { notify, printable, refuseInsideRun } from '../src/cli/terminal.js';
import { readSource } from '../src/image/project/source.js';
import { valuesIn } from '../src/project/dotenv.js';
import { namedProjectFile, PROJECT_FILE, readProjectFile } from '../src/project/file.js';
import { Provenance } from '../src/project/provenance.js';
import { Trust } from '../src/project/trust.js';
import { vaultDir } from '../src/vault/folder.js';
import { projectTop } from '../src/vault/projects.js';

export default class TrustCommand extends Command {
  static override summary = 'See what the project file grants, and approve it as it is now';
  static override args = {
    file: Args.string({
      description: `a project file (default: this project's ${PROJECT_FILE})`,
      ignoreStdin: true,
    }),
  };
  static override flags = {
    yes: Flags.boolean({ char: 'y', summary: 'do not ask first' }),
    build: Flags.string({
      helpValue: 'FILE',
      summary: 'approve this Dockerfile or devcontainer.json instead',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(TrustCommand);
    refuseInsideRun('trust');
    if (flags.build !== undefined) {
      const trust = new Trust(vaultDir(), await readSource(resolve(flags.build)));
      this.log(trust.describe());
      return trust.isApproved
        ? notify('it is approved already')
        : this.#approve([trust], flags.yes);
    }
    const top = projectTop('.', process.env);
    const file = args.file
      ? namedProjectFile(resolve(args.file))
      : readProjectFile(join(top, PROJECT_FILE));
    const { build } = file.settings;
    const built = build
      ? [new Trust(vaultDir(), await readSource(resolve(file.folder, build)))]
      : [];
    const [trust, provenance] = [new Trust(vaultDir(), file), new Provenance(vaultDir(), top)];
    const values = provenance.files.flatMap((path) => valuesIn(path) ?? []);
    const doubt = provenance.judge();
    const doubts = values.flatMap((one) => {
      const why = doubt(one);
      return why
        ? printable(
            `WARNING: ${one.variable} in ${relative(top, one.file)} would be used, though ${why}`,
          )
        : [];
    });
    const missing = provenance.missingFrom(values);
    for (const name of missing)
      doubts.push(
        `WARNING: ${name} has left its .env file, so your environment's or the vault's would be revealed`,
      );
    if (file.exists || !trust.isApproved) this.log(trust.describe());
    for (const one of built) this.log(one.describe());
    for (const line of doubts) this.log(line);
    if ([trust, ...built].every(({ isApproved }) => isApproved) && doubts.length === 0)
      return notify(
        file.exists
          ? 'it is approved already'
          : `this project has no ${PROJECT_FILE}. To make one: agent-vault setup`,
      );
    await this.#approve([trust, ...built], flags.yes);
    await provenance.note(values);
    await provenance.forgetRevealed(missing);
  }

  async #approve(all: Trust[], yes: boolean): Promise<void> {
    await confirmOrCancel('trust', 'Approve?', yes);
    for (const trust of all) await trust.approve();
    this.log('✓ Approved');
  }
}
