// `agent-vault --help`, with the commands by job.
import type { Command } from '@oclif/core/command';
import { type CommandHelp, Help } from '@oclif/core/help';

/** Commands and topics, in the order in which a user meets them. */
const JOBS = {
  'RUN AN AGENT': ['start', 'run', 'setup', 'trust'],
  'WHILE IT RUNS': ['watch', 'exec', 'publish', 'ps', 'stop', 'log'],
  'ITS WORK': ['diff', 'undo', 'apply', 'discard'],
  'WHERE SECRETS AND REQUESTS MAY GO': ['service', 'bind', 'allow'],
  'THE VAULT': ['set', 'import', 'list', 'get', 'has', 'rm', 'init', 'key'],
  'FILES WITHOUT THEIR SECRETS': ['read', 'write', 'scan'],
  ENVELOPES: ['lock', 'unlock', 'rewrap', 'gen-phrase', 'self-test'],
  UPKEEP: ['doctor', 'image', 'state', 'completion', 'version'],
};

export default class HelpByJob extends Help {
  /** Flags that are grouped by topic keep the order in which they are written. */
  protected override getCommandHelpClass(command: Command.Loadable): CommandHelp {
    const isGrouped = Object.values(command.flags).some(({ helpGroup }) => helpGroup);
    const flagSortOrder = isGrouped ? 'none' : 'alphabetical';
    return new this.CommandHelpClass(command, this.config, { ...this.opts, flagSortOrder });
  }

  protected override showRootHelp(): Promise<void> {
    const summaries = new Map([
      ...this.sortedTopics.map(({ name, description }) => [name, description] as const),
      ...this.sortedCommands.map((command) => [command.id, this.summary(command)] as const),
    ]);
    const width = Math.max(
      ...Object.values(JOBS).flatMap((ids) => ids.map(({ length }) => length)),
    );
    const sections = Object.entries(JOBS).map(([job, ids]) => {
      const rows = ids.map((id) => [id.padEnd(width), summaries.get(id)]);
      return this.section(job, this.renderList(rows, { indentation: 2, spacer: '\n' }));
    });
    const more = `For a command's flags, or the commands under it: ${this.config.bin} COMMAND --help`;
    this.log([this.formatRoot(), ...sections, more].join('\n\n'));
    return Promise.resolve();
  }
}
