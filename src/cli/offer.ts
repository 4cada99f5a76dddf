import { isatty } from 'node:tty';
import { formatPattern, matchesEndpoint, parsePattern } from '../../proxy/hosts.js';
import type { Endpoint, HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import { attempt } from '../files/disk.js';
import { isStarred, noteOnStarred } from '../log/format.js';
import { lastRunsRefusals } from '../log/reader.js';
import { readAllowed } from '../services/allowed.js';
import { named, readServices } from '../services/services.js';
import { confirm } from './prompt.js';
import { notify, printable } from './terminal.js';

const STARRED_NAMED = 5;

/** Each star stands for one character. */
const fits = (logged: string, host: string) =>
  logged.length === host.length && Array.from(logged).every((c, at) => c === '*' || c === host[at]);

/** The agent chose these hosts, so only a person's yes to each one allows it. `forProject` is given with --project. */
export async function offerRefusedHosts(
  dir: string,
  project: string,
  forProject: HostPattern[] | undefined,
  /** The project's own. */
  bound: { variable: string; hosts: HostPattern[] }[],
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
  const all = [...(last?.hosts ?? [])];
  const isDone = (command: string, to: Endpoint) => {
    const [, variable] = /^agent-vault bind '?(\w+)@/.exec(command) ?? [];
    const [, verb, name = ''] = /^agent-vault service (add|enable) (\S+)/.exec(command) ?? [];
    const here = (pattern: HostPattern) => matchesEndpoint(pattern, to);
    if (!verb) return bound.some((one) => one.variable === variable && one.hosts.some(here));
    const services = readServices(dir);
    const meant =
      name === 'git' && verb === 'add'
        ? services.filter(({ group }) => group?.startsWith('git-'))
        : named(services, name);
    return meant.some(({ enabled, pattern }) => enabled && (verb === 'enable' || here(pattern)));
  };
  const commands = [...(last?.commands ?? [])].flatMap(([command, to]) =>
    attempt(() => isDone(command, to)) ? [] : command,
  );
  for (const command of commands)
    notify(
      `allowing would not give a host the key that it was meant to get. For that, in the project: ${printable(command)}`,
    );
  const refused = all.filter((host) => !allowed.some((one) => fits(host, one)));
  const starred = refused.filter(isStarred);
  for (const host of starred.slice(0, STARRED_NAMED)) notify(noteOnStarred(printable(host)));
  const hosts = refused.flatMap((host) => parsePattern(host) ?? []);
  if (hosts.length + commands.length + starred.length === 0)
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
