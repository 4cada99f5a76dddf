import { Command } from '../src/cli/command.js';
import { notify, refuseInsideRun } from '../src/cli/terminal.js';
import { Asker } from '../src/live/asker.js';
import { announceWatcher } from '../src/live/registry.js';
import { watchRuns } from '../src/live/watch.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Watch extends Command {
  static override summary =
    'Follow the requests and notices of all runs, and decide about refused hosts';
  static override description =
    'While this is open on a terminal, a refused request waits up to a minute for your answer.';

  async run(): Promise<void> {
    await this.parse(Watch);
    refuseInsideRun('watch');
    const { stdin, stderr } = process;
    const asker = stdin.isTTY && stderr.isTTY ? new Asker(vaultDir(), stderr) : undefined;
    const above = (print: () => void) => (asker ? asker.above(print) : print());
    const ending = new AbortController();
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
      process.once(signal, () => ending.abort());
    const leave = asker && announceWatcher(vaultDir());
    if (asker) {
      stdin.setRawMode(true).setEncoding('utf8');
      stdin
        .on('error', () => ending.abort())
        .on('data', (keys: string) =>
          ['\x03', '\x04'].includes(keys) ? ending.abort() : asker.hear(keys),
        );
    }
    notify(
      `watching all runs${asker ? '' : ', with no terminal to ask on'}. Ctrl-C ends this, and no run`,
    );
    try {
      const screen = {
        data: (line: string) => above(() => this.log(line)),
        note: (line: string) => above(() => notify(line)),
      };
      await watchRuns(vaultDir(), screen, asker, ending.signal);
    } finally {
      leave?.();
      if (asker) {
        stdin.destroy();
        stderr.write('\r\x1b[K');
      }
    }
  }
}
