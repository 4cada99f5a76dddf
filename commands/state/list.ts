import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { asciiJson } from '../../src/cli/log-rows.js';
import { megabytes, table } from '../../src/cli/table.js';
import { notify, printable } from '../../src/cli/terminal.js';
import { allStates, measureStates } from '../../src/project/state.js';
import { connectEngine } from '../../src/sandbox/engine/engine.js';
import { engineFailure } from '../../src/sandbox/engine/failures.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class StateList extends Command {
  static override summary = 'List what each project keeps between runs, and the space it takes';
  static override flags = { json: Flags.boolean({ summary: 'print JSON' }) };

  async run(): Promise<void> {
    const { json } = (await this.parse(StateList)).flags;
    const known = allStates(vaultDir());
    const states =
      known.length === 0
        ? []
        : await measureStates(await connectEngine(process.env), vaultDir(), known).catch(
            (error: unknown) => Promise.reject(engineFailure(error)),
          );
    if (json) return this.log(asciiJson({ states }));
    if (states.length === 0) return notify('no project has any state');
    const rows = states.map(({ project, used, homeBytes, copyBytes }) => [
      printable(project),
      used,
      megabytes(homeBytes),
      megabytes(copyBytes),
    ]);
    this.log(table([['PROJECT', 'LAST RUN', 'HOME', 'COPIES'], ...rows]));
  }
}
