import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { asciiJson } from '../src/cli/log-rows.js';
import { table } from '../src/cli/table.js';
import { notify, printable } from '../src/cli/terminal.js';
import { liveRuns, portsOf } from '../src/live/client.js';
import type { Publication } from '../src/project/ports.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Ps extends Command {
  static override summary = 'List the live runs';
  static override flags = { json: Flags.boolean({ summary: 'print JSON' }) };

  async run(): Promise<void> {
    const { json } = (await this.parse(Ps)).flags;
    const runs = await Promise.all(
      (await liveRuns(vaultDir())).map(async (run) => {
        const { id, project, command, started, sandbox } = run;
        const answer = await portsOf(run);
        const isolation = sandbox ? 'container' : 'host';
        return {
          id,
          project,
          command,
          isolation,
          started,
          responding: answer !== undefined,
          ports: answer?.ports ?? [],
          published: answer?.published ?? [],
        };
      }),
    );
    if (json) return this.log(asciiJson({ runs }));
    if (runs.length === 0) return notify('no run is alive');
    const rows = runs.map(({ id, project, command, started, responding, ports, published }) => [
      id,
      printable(project),
      printable(command.join(' ')).replace(/(?<=^.{39}).{2,}/s, '…'),
      age(Date.now() - Date.parse(started)),
      responding ? portsCell(ports, published) || '-' : '(suspended)',
    ]);
    this.log(table([['RUN', 'PROJECT', 'COMMAND', 'AGE', 'PORTS'], ...rows]));
  }
}

/** A published port is written as `docker ps` writes it. */
function portsCell(listening: number[], published: Publication[]): string {
  return [
    ...published.map(({ port, hostPort }) => `localhost:${hostPort}->${port}`),
    ...listening.filter((port) => !published.some((one) => one.port === port)),
  ].join(', ');
}

function age(ms: number): string {
  const minutes = Math.floor(ms / 60_000);
  if (minutes === 0) return `${Math.floor(ms / 1000)}s`;
  return minutes < 60 ? `${minutes}m` : `${Math.floor(minutes / 60)}h${minutes % 60}m`;
}
