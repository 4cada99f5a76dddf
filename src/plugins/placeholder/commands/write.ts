import { Args, Command, Flags, UNVAULTED } from '../../../core.js';
import { write } from '../write.js';

export default class Write extends Command {
  static override summary = 'Write a file with secrets for its placeholders';
  static override args = {
    file: Args.string({ description: 'a text file', required: true, ignoreStdin: true }),
  };
  static override flags = {
    content: Flags.string({ description: 'the whole new text; without it, stdin is read' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Write);
    const restored = await write(args.file, flags.content);
    const secrets = restored.length === 1 ? 'secret' : 'secrets';
    this.log(`✓ Written ${args.file} (${restored.length} ${secrets} restored)`);
    const unvaulted = restored.filter((name) => name.startsWith(UNVAULTED)).length;
    if (unvaulted === 0) return;
    this.logToStderr(
      `⚠ ${unvaulted} unvaulted secret(s) restored from existing file — consider running: agent-vault import`,
    );
  }
}
