// The keys and the databases in a project's .env files that are not bound yet.
import { join } from 'node:path';
import { isSameServer } from '../../../proxy/hosts.js';
import { printable } from '../../cli/terminal.js';
import type { Masker } from '../../hooks.js';
import { type Match, matchProvider } from '../../services/providers.js';
import { parseDatabaseUrl } from '../../vault/database-url.js';
import { isSetting } from '../../vault/settings.js';
import { parseSecret } from '../bindings.js';
import { type DotenvValue, projectValues, withoutProduction } from '../dotenv.js';
import type { ProjectFile } from '../file.js';
import { type Beside, hostBeside } from './beside.js';
import { findDatabases, type FoundDatabase } from './databases.js';
import { Grants } from '../grants.js';
import { parseForward } from '../ports.js';
import { Provenance } from '../provenance.js';

export interface Candidate {
  variable: string;
  values: DotenvValue[];
  match: Match | undefined;
  /** For a key of no known provider. */
  beside?: Beside | undefined;
  server?: FoundDatabase;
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
  const judge = new Provenance(vaultDir, file.folder).judge();
  const doubt = (one: DotenvValue) => judge({ ...one, file: join(file.folder, one.file) });
  const all = projectValues(file.folder);
  const offered = unbound(file, vaultDir, all, masker, pass).filter(({ variable, values }) => {
    const why = values.map(doubt).find(Boolean);
    if (why)
      tell(
        printable(
          `WARNING: ${variable} is not offered, since ${why}. If you did that, and not an agent: agent-vault trust`,
        ),
      );
    return !why;
  });
  return offered.map((one) => {
    const beside = one.match || one.server ? undefined : hostBeside(one.values, all);
    return beside && !doubt(beside.url) ? { ...one, beside } : one;
  });
}

function unbound(
  file: ProjectFile,
  vaultDir: string,
  all: DotenvValue[],
  masker: Masker,
  pass: (variable: string) => void,
): Candidate[] {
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
