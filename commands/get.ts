import { isatty } from 'node:tty';
import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { printable, refuseInsideRun, requireTerminal } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { runCommand } from '../src/vault/commands/run.js';
import { traceOf } from '../src/vault/commands/traces.js';
import { formatTtl } from '../src/vault/commands/ttl.js';
import { vaultDir } from '../src/vault/folder.js';
import { readEntry, type Secret, type StoredCommand, updateVault } from '../src/vault/store.js';

export default class Get extends Command {
  static override summary = "Show a secret's description, date and length";
  static override description = 'If the secret comes from a command, this runs it.';
  static override args = {
    key: Args.string({ description: 'its name', required: true, ignoreStdin: true }),
  };
  static override flags = {
    reveal: Flags.boolean({ description: 'show the value instead, on a terminal only' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Get);
    requireTerminal('get');
    if (flags.reveal) {
      await this.reveal(args.key);
      return;
    }
    const entry = readEntry(vaultDir(), args.key);
    const { desc, createdAt } = entry;
    this.log(`Key:      ${args.key}`);
    if (desc) this.log(`Desc:     ${printable(desc)}`);
    this.log(`Set at:   ${printable(createdAt ?? 'unknown')}`);
    if ('command' in entry) {
      // A command may hold a secret of its own, so it is shown only where a value would be.
      if (isatty(1) && !process.env.AGENT_VAULT_RUN)
        this.log(`Command:  ${printable(entry.command)}`);
      if (entry.ttlSeconds) this.log(`TTL:      ${formatTtl(entry.ttlSeconds)}`);
    }
    this.log(`Length:   ${(await valueOf(args.key, entry)).length} chars`);
  }

  private async reveal(key: string): Promise<void> {
    refuseInsideRun('get --reveal');
    if (!isatty(1)) {
      throw new Failure(
        'NO_TERMINAL',
        '--reveal requires an interactive terminal (TTY)',
        'Run it with no pipe or redirection.',
      );
    }
    this.log(await valueOf(key, readEntry(vaultDir(), key)));
  }
}

async function valueOf(key: string, entry: Secret | StoredCommand): Promise<string> {
  if ('value' in entry) return entry.value;
  const value = await runCommand(key, entry.command);
  const trace = traceOf(value);
  if (!entry.traces.some(({ sha256 }) => sha256 === trace.sha256))
    await updateVault(vaultDir(), (vault) => vault.trace(key, [trace], false));
  return value;
}
