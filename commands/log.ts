import { once } from 'node:events';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { table } from '../src/cli/table.js';
import { notify, printable } from '../src/cli/terminal.js';
import type { LogEntry } from '../src/log/format.js';
import { readLog } from '../src/log/reader.js';
import { summarise, type Summary } from '../src/log/summary.js';
import { asciiJson, TABLE_HEAD, tableRow } from '../src/cli/log-rows.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Log extends Command {
  static override summary = 'Show the requests that agents made';
  static override flags = {
    follow: Flags.boolean({ char: 'f', summary: 'go on showing new ones' }),
    denied: Flags.boolean({ summary: 'only those that were refused' }),
    run: Flags.string({ helpValue: 'ID', summary: "only one run's; the start of its ID will do" }),
    json: Flags.boolean({ summary: 'print a line of JSON for each' }),
    summary: Flags.boolean({
      summary: "add up a run's requests, bytes and refusals by host (default: the latest run's)",
      exclusive: ['follow'],
    }),
  };

  async run(): Promise<void> {
    const { follow, denied, run = '', json, summary } = (await this.parse(Log)).flags;
    const isWanted = ({ decision }: LogEntry) => !denied || decision === 'denied';
    if (summary) return this.show(await summarise(readLog(vaultDir()), run, isWanted), json);
    let shown = 0;
    for await (const entry of readLog(vaultDir(), follow)) {
      if (!entry.run.startsWith(run) || !isWanted(entry)) continue;
      if (shown++ === 0 && !json) this.log(TABLE_HEAD);
      const line = json ? asciiJson(entry) : tableRow(entry);
      if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
    }
    if (shown === 0 && !json) notify('the log has no such requests');
  }

  private show(summary: Summary | undefined, json: boolean): void {
    if (!summary) return json ? undefined : notify('the log has no such requests');
    if (json) return this.log(asciiJson(summary));
    const rows = [...summary.hosts, { host: 'total', ...summary.total }].map((one) => [
      printable(one.host),
      ...[one.requests, one.refused, one.failed, one.bytesSent, one.bytesReceived].map(String),
    ]);
    this.log(`Run ${printable(summary.run)}`);
    this.log(table([['HOST', 'REQUESTS', 'REFUSED', 'FAILED', 'SENT', 'RECEIVED'], ...rows]));
  }
}
