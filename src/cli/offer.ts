import { isatty } from 'node:tty';
import { formatPattern, parsePattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import { lastRunsRefusals } from '../log/reader.js';
import { readAllowed } from '../services/allowed.js';
import { confirm } from './prompt.js';
import { notify, printable } from './terminal.js';

/** The agent chose these hosts, so only a person's yes to each one allows it. `forProject` is given with --project. */
export async function offerRefusedHosts(
  dir: string,
  project: string,
  forProject: HostPattern[] | undefined,
): Promise<HostPattern[]> {
  const allowed = [...readAllowed(dir), ...(forProject ?? [])].map(formatPattern);
  const last = await lastRunsRefusals(dir, project);
  if (last?.project !== undefined && last.project !== project) {
    const [none, other] = ['the log has no request from this project', printable(last.project)];
    if (forProject)
      throw new Failure(
        'USAGE',
        `Nothing to offer: ${none}`,
        `The last run was in ${other}. Run this there.`,
      );
    notify(`${none}, so this is about the last run in ${other}`);
  }
  const [all, commands] = [[...(last?.hosts ?? [])], [...(last?.commands ?? [])]];
  for (const command of commands)
    notify(
      `allowing would not give a host the key that it was meant to get. For that, in the project: ${printable(command)}`,
    );
  const refused = all.filter((host) => !allowed.includes(host));
  const hosts = refused.flatMap((host) => parsePattern(host) ?? []);
  if (hosts.length + commands.length === 0)
    notify('the last run was refused no host that is still closed');
  else if (hosts.length > 0 && !isatty(0)) {
    process.stdout.write(hosts.map((host) => `${formatPattern(host)}\n`).join(''));
    notify(
      'none was allowed, since there is no terminal to ask on. Name them: agent-vault allow HOST...',
    );
    return [];
  }
  const chosen: HostPattern[] = [];
  for (const host of hosts)
    if (await confirm(`Allow ${formatPattern(host)}? [y/N]`, false)) chosen.push(host);
  return chosen;
}
