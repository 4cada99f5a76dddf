import { Command } from '../cli/command.js';
import { codeOf } from '../errors.js';

const STATUSES: Record<string, number> = {
  COMMAND_NOT_EXECUTABLE: 126,
  COMMAND_NOT_FOUND: 127,
  CANCELLED: 130,
};

/** One of our commands that runs another, and so leaves the low exit codes to that. */
export abstract class RunningCommand extends Command {
  protected override failureStatus(error: Error): number {
    return STATUSES[codeOf(error) ?? ''] ?? 125;
  }

  /** What stands before `--`, and after it. oclif would reorder the command's own words. */
  protected splitArguments(): [own: string[], tail: string[]] {
    const cut = this.argv.includes('--') ? this.argv.indexOf('--') : this.argv.length;
    return [this.argv.slice(0, cut), this.argv.slice(cut + 1)];
  }
}
