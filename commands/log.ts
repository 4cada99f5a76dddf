import { once } from 'node:events';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { notify } from '../src/cli/terminal.js';
import { readLog } from '../src/log/reader.js';
import { asciiJson, TABLE_HEAD, tableRow } from '../src/cli/log-rows.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Log extends Command {
  static override summary = 'Show the requests that agents made';
  static override flags = {
    follow: Flags.boolean({ char: 'f', summary: 'go on showing new ones' }),
    denied: Flags.boolean({ summary: 'only those that were refused' }),
    run: Flags.string({ helpValue: 'ID', summary: "only one run's; the start of its ID will do" }),
    json: Flags.boolean({ summary: 'print a line of JSON for each' }),
  };

  async run(): Promise<void> {
    const { follow, denied, run = '', json } = (await this.parse(Log)).flags;
    let shown = 0;
    for await (const entry of readLog(vaultDir(), follow)) {
      if (!entry.run.startsWith(run) || (denied && entry.decision !== 'denied')) continue;
      if (shown++ === 0 && !json) this.log(TABLE_HEAD);
      const line = json ? asciiJson(entry) : tableRow(entry);
      if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
    }
    if (shown === 0 && !json) notify('the log has no such requests');
  }
}
