// Finds the keys and the databases in a project's .env files, and writes the project file that binds them.
import { join } from 'node:path';
import { formatPattern, isSameServer } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { askLine, confirm } from '../cli/prompt.js';
import { table } from '../cli/table.js';
import { printable } from '../cli/terminal.js';
import { Failure } from '../errors.js';
import { writeAtomic } from '../files/atomic.js';
import { yaml } from '../files/yaml.js';
import type { Masker } from '../hooks.js';
import { parseHost } from '../services/allowed.js';
import { type Match, matchProvider } from '../services/providers.js';
import { parseDatabaseUrl } from '../vault/database-url.js';
import { isSetting } from '../vault/settings.js';
import { realPath, statsAt } from '../workspace/disk.js';
import { destinationsOf, formatSecret, parseSecret } from './bindings.js';
import { formatDatabase, formatForward } from './databases.js';
import { type DotenvValue, projectValues, withoutProduction } from './dotenv.js';
import { parseProjectFile, type ProjectFile } from './file.js';
import { findDatabases, type FoundDatabase } from './found-databases.js';
import { Grants } from './grants.js';
import { describeTarget, parseForward } from './ports.js';
import { Provenance } from './provenance.js';
import { Trust } from './trust.js';

export interface Candidate {
  variable: string;
  values: DotenvValue[];
  match: Match | undefined;
  server?: FoundDatabase;
}

export interface Choice extends Candidate {
  hosts: HostPattern[];
}

/** These sign or encrypt on the spot, or go to a database, so no HTTP host is theirs. */
const FOR_NO_API =
  /SESSION|JWT|COOKIE|CSRF|SIGNING|WEBHOOK|ENCRYPT|SALT|PASS(?:WORD|WD)?$|PRIVATE_KEY|^(?:APP_KEY|SECRET_KEY(?:_BASE)?|(?:NEXT|BETTER_)?AUTH_SECRET)$/i;

/**
 * The secrets that are not bound yet. `tell` hears of those that an agent may have put where they are,
 * and `pass` of the variables that are for no API.
 */
export function findCandidates(
  file: ProjectFile,
  vaultDir: string,
  masker: Masker,
  tell: (line: string) => void,
  pass: (variable: string) => void = () => undefined,
): Candidate[] {
  const doubt = new Provenance(vaultDir, file.folder).judge();
  return unbound(file, vaultDir, masker, pass).filter(({ variable, values }) => {
    const why = values
      .map((one) => doubt({ ...one, file: join(file.folder, one.file) }))
      .find(Boolean);
    if (why)
      tell(
        printable(
          `WARNING: ${variable} is not offered, since ${why}. If you did that, and not an agent: agent-vault trust`,
        ),
      );
    return !why;
  });
}

function unbound(
  file: ProjectFile,
  vaultDir: string,
  masker: Masker,
  pass: (variable: string) => void,
): Candidate[] {
  const all = projectValues(file.folder);
  const bindings = [
    ...(file.settings.secrets ?? []).map((text) => parseSecret(text)),
    ...new Grants(vaultDir, file.folder).read().secrets,
  ];
  const isBound = ({ variable, database }: FoundDatabase) =>
    bindings.some(
      (one) => one.variable === variable && (!one.database || isSameServer(one.database, database)),
    );
  const servers = findDatabases(all, (file.settings.forward ?? []).map(parseForward)).filter(
    (one) => !isBound(one) && !file.settings.reveal?.includes(one.variable),
  );
  const bound = [
    ...[...bindings, ...servers].map(({ variable }) => variable),
    ...(file.settings.reveal ?? []),
  ];
  const isSecret = ({ variable, value }: DotenvValue) =>
    /^[A-Za-z]\w*$/.test(variable) &&
    !value.includes('://') &&
    !isSetting(variable, value) &&
    (matchProvider(variable, value)?.sure === true ||
      masker.find(`${variable}=${value}`).length > 0);
  const secrets = all.filter((one) => !bound.includes(one.variable) && isSecret(one));
  const keys = [...new Set(secrets.map(({ variable }) => variable))].flatMap((variable) => {
    const values = withoutProduction(secrets.filter((one) => one.variable === variable));
    const match = matchOf(values, all);
    if (match || !FOR_NO_API.test(variable)) return { variable, values, match };
    pass(variable);
    return [];
  });
  return [
    ...keys,
    ...servers.map((server) => ({
      variable: server.variable,
      values: server.values,
      match: undefined,
      server,
    })),
  ];
}

/** The URLs with a password that no login of ours can use, such as MongoDB's, and that are not revealed. */
export function findOtherUrls(file: ProjectFile): { variable: string; scheme: string }[] {
  const found = projectValues(file.folder).flatMap(({ variable, value }) => {
    const scheme =
      /^((?:jdbc:)?[a-z][a-z\d+.-]{0,30}):\/\/(?:[^:/]*:[^@]+@|.*[?&;]password=.)/is.exec(
        value,
      )?.[1];
    const isOther =
      scheme &&
      !/^https?$/i.test(scheme) &&
      !parseDatabaseUrl(value) &&
      /^[A-Za-z]\w*$/.test(variable) &&
      !file.settings.reveal?.includes(variable);
    return isOther ? [[variable, { variable, scheme }] as const] : [];
  });
  return [...new Map(found).values()];
}

function matchOf(values: DotenvValue[], all: DotenvValue[]): Match | undefined {
  const [first, ...others] = values.map(({ variable, value }) => matchProvider(variable, value));
  if (!first) return undefined;
  const { provider } = first;
  // The key may then be a gateway's. The file's word for where that is counts for nothing.
  const elsewhere = new RegExp(
    `^${provider.name}_(?:API_)?(?:BASE(?:_URL)?|URL|HOST|ENDPOINT)$`,
    'i',
  );
  const isDiverted = all.some(
    ({ variable, value }) =>
      elsewhere.test(variable) && !provider.hosts.some(({ host }) => value.includes(`//${host}`)),
  );
  const agree = others.every((other) => other?.sure && other.provider === provider);
  return { provider, sure: first.sure && agree && !isDiverted };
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
  const guess = one.match?.provider.hosts;
  const offer = guess ? `, "y" for ${guess.map(formatPattern).join(', ')}` : '';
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

/** Adds to the file, whose comments stay, and approves the result. `file` must be approved as it is. */
export async function saveChoices(
  file: ProjectFile,
  vaultDir: string,
  choices: Choice[],
): Promise<ProjectFile> {
  const [document, { settings, path, folder }] = [file.document(), file];
  const secrets = choices.filter(({ server }) => server?.hasPassword ?? true);
  const forwards = choices.flatMap(({ server }) => server?.forward ?? []);
  const values = secrets.flatMap((choice) => choice.values);
  const added = {
    dotenv: [...new Set(values.map((one) => one.file))].filter(
      (name) => !settings.dotenv?.includes(name),
    ),
    secrets: secrets.map((one) => formatSecret({ ...one, database: one.server?.database })),
    forward: [...new Set(forwards.map(formatForward))],
  };
  if (!yaml().isMap(document.contents)) document.contents = document.createNode({});
  if (!file.exists)
    document.commentBefore =
      ' What `agent-vault start` may do in this project. It holds no secret, so commit it.';
  for (const [field, items] of Object.entries(added)) {
    if (items.length > 0 && !document.has(field)) document.set(field, document.createNode([]));
    for (const item of items) document.addIn([field], item);
  }
  const bytes = file.encode(document.toString({ lineWidth: 0 }));
  const saved = parseProjectFile(path, bytes);
  // A link there could be the agent's, and lead to any file of the user's.
  if (statsAt(path)?.isSymbolicLink())
    throw new Failure('WRITE_FAILED', `${path} is a link`, 'Put a plain file in its place.');
  await writeAtomic(path, bytes);
  await new Trust(vaultDir, saved).approve();
  await new Provenance(vaultDir, folder).note(
    values.map((one) => ({ ...one, file: join(folder, one.file) })),
  );
  return saved;
}
