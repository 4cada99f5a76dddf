import { resolve } from 'node:path';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { confirmOrCancel } from '../../src/cli/prompt.js';
import { printable, refuseInsideRun } from '../../src/cli/terminal.js';
import { Failure } from '../../src/errors.js';
import { allStates, removeState } from '../../src/project/state.js';
import { connectEngine } from '../../src/sandbox/engine/engine.js';
import { engineFailure } from '../../src/sandbox/engine/failures.js';
import { vaultDir } from '../../src/vault/folder.js';
import { projectTop } from '../../src/vault/projects.js';
import { realPath } from '../../src/files/disk.js';

export default class StateRemove extends Command {
  static override summary = "Remove a project's conversations, login, caches and copies";
  static override description = "The project's own files, and what you have granted it, stay.";
  static override args = {
    project: Args.string({
      description: 'its folder, which may be gone (default: this one)',
      ignoreStdin: true,
    }),
  };
  static override flags = {
    all: Flags.boolean({ summary: "every project's" }),
    yes: Flags.boolean({ char: 'y', summary: 'do not ask first' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(StateRemove);
    refuseInsideRun('state remove');
    if (flags.all && args.project)
      throw new Failure('USAGE', 'Name a project, or give --all', 'Choose one of them.');
    const [known, named] = [allStates(vaultDir()), resolve(args.project ?? '.')];
    const folders = [
      realPath(named) ?? named,
      ...(realPath(named) ? [projectTop(named, process.env)] : []),
    ];
    const own = folders.flatMap((folder) => known.filter(({ project }) => project === folder));
    const chosen = flags.all ? known : own.slice(0, 1);
    if (chosen.length === 0)
      throw new Failure(
        'NO_STATE',
        flags.all ? 'No project has any state' : 'That project has no state',
        'See those that have with: agent-vault state list',
      );
    const names = chosen.map(({ project }) => printable(project));
    await confirmOrCancel(
      'state remove',
      `Remove the agent's conversations, login and caches for ${names.join(', ')}?`,
      flags.yes,
    );
    const engine = await connectEngine(process.env);
    for (const [n, state] of chosen.entries()) {
      await removeState(engine, vaultDir(), state).catch((error: unknown) =>
        Promise.reject(engineFailure(error)),
      );
      this.log(`✓ Removed the state of ${names[n] ?? ''}`);
    }
  }
}
