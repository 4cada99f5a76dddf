import { Args, Command, exposureOf, Flags, printable, requireTerminal } from '../../../core.js';
import { describeProject, placesInProject } from '../scan-project.js';
import { describe, placesIn, scan } from '../scan.js';

export default class Scan extends Command {
  static override summary = 'List the secrets in files or in the project, without their values';
  static override strict = false;
  static override args = {
    file: Args.string({
      description: 'text files; with none, it says what a sandbox would mask',
      ignoreStdin: true,
    }),
  };
  static override flags = {
    json: Flags.boolean({ description: 'print JSON', exclusive: ['check'] }),
    check: Flags.boolean({
      description: 'print only FILE:LINE, and exit 1 on a finding; needs no terminal',
    }),
  };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Scan);
    if (!flags.check) requireTerminal('scan', 'Ask the user to run it, or use: scan --check');
    const files = argv as string[];
    if (files.length === 0) return this.#project(flags);
    const several = files.length > 1;
    const reports = await scan(files, flags.check || several, flags.check);
    if (flags.check) this.#check(reports.flatMap(placesIn));
    else if (flags.json) {
      this.log(JSON.stringify(several ? reports : reports[0], null, 2));
    } else {
      const heading = (file: string) => (several ? `${printable(file)}\n` : '');
      this.log(reports.map((report) => heading(report.file) + describe(report)).join('\n\n'));
    }
  }

  async #project({ check, json }: { check: boolean; json: boolean }): Promise<void> {
    const exposure = await exposureOf(this.config);
    if (check) this.#check(await placesInProject(exposure));
    else this.log(json ? JSON.stringify(exposure, null, 2) : describeProject(exposure));
  }

  #check(places: string[]): void {
    if (places.length === 0) return;
    process.exitCode = 1;
    this.log(places.join('\n'));
  }
}
