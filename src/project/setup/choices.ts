// Where each candidate may go: what is sure, and what the user answers.
import { join } from 'node:path';
import { formatPattern } from '../../../proxy/hosts.js';
import type { HostPattern } from '../../../proxy/types.js';
import { askLine, confirm } from '../../cli/prompt.js';
import { table } from '../../cli/table.js';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { parseHost } from '../../services/allowed.js';
import { realPath, statsAt } from '../../files/disk.js';
import { destinationsOf } from '../bindings.js';
import { formatDatabase } from '../databases.js';
import type { DotenvValue } from '../dotenv.js';
import type { ProjectFile } from '../file.js';
import { describeTarget } from '../ports.js';
import type { Candidate } from './candidates.js';

export interface Choice extends Candidate {
  hosts: HostPattern[];
}

export const isSure = ({ match, server }: Candidate): boolean => (server ?? match)?.sure ?? false;

export const sureChoices = (candidates: Candidate[]): Choice[] =>
  candidates.filter(isSure).map((one) => ({ ...one, hosts: one.match?.provider.hosts ?? [] }));

/** Asks for the hosts of those that are not sure, and then once about all. Gives nothing after a no. */
export async function askChoices(
  file: ProjectFile,
  candidates: Candidate[],
  show: (text: string) => void,
): Promise<Choice[] | undefined> {
  const choices = sureChoices(candidates);
  for (const one of candidates.filter((candidate) => !isSure(candidate))) {
    const hosts = one.server ? [] : await askHosts(file, one, show);
    if (hosts.length > 0 || (await askServer(file, one))) choices.push({ ...one, hosts });
  }
  if (choices.length === 0) return choices;
  show(
    `The agent will see placeholders, which become these keys on these hosts alone:\n${describeChoices(file, choices)}`,
  );
  return (await confirm('Save that in agent-vault.yaml? [Y/n]', true)) ? choices : undefined;
}

async function askServer(file: ProjectFile, one: Candidate): Promise<boolean> {
  if (!one.server) return false;
  const what = `${formatDatabase(one.server.database)}, with ${one.variable} (${filesOf(file, one)})`;
  return confirm(`May the agent use the database at ${what}? [y/N]`, false);
}

async function askHosts(
  file: ProjectFile,
  one: Candidate,
  show: (text: string) => void,
): Promise<HostPattern[]> {
  const { match, beside } = one;
  const guess = match?.provider.hosts ?? (beside && [beside.host]);
  const source = beside ? ` (from ${beside.url.variable}, which an agent can edit)` : '';
  const offer = guess ? `, "y" for ${guess.map(formatPattern).join(', ')}${source}` : '';
  for (;;) {
    const answer = (
      await askLine(
        `Where may ${one.variable} (${filesOf(file, one)}) go? A host${offer}, or Enter for nowhere:`,
      )
    ).trim();
    if (/^(?:no?)?$/i.test(answer)) return [];
    if (guess && /^y(?:es)?$/i.test(answer)) return guess;
    try {
      // People paste the URL of an API's documentation.
      const hosts = answer
        .split(/[\s,]+/)
        .map((host) =>
          parseHost(host.replace(/^https:\/\//, '').replace(/(?<![:/])\/.*/, ''), 'That'),
        );
      if (hosts.every(({ host }) => /[.:]|^localhost$/.test(host))) return hosts;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
    show('That is not a host. Write it as api.example.com');
  }
}

function filesOf({ folder }: ProjectFile, { values }: Candidate): string {
  const named = ({ file }: DotenvValue) =>
    statsAt(join(folder, file))?.isSymbolicLink()
      ? `${file} → ${realPath(join(folder, file)) ?? ''}`
      : file;
  return printable(values.map(named).join(', '));
}

export function describeChoices(file: ProjectFile, choices: Choice[]): string {
  return table(
    choices.map((one) => [`  ${one.variable}`, `(${filesOf(file, one)})`, `→ ${whereTo(one)}`]),
  );
}

function whereTo({ hosts, server }: Choice): string {
  const places = destinationsOf({ hosts, database: server?.database }).join(', ');
  const forward = server?.forward && `, and a forward to ${describeTarget(server.forward)}`;
  return `${places}${server?.hasPassword === false ? ' with no password' : ''}${forward ?? ''}`;
}
