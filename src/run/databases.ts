// The secrets that are bound to databases, as the proxy's logins and the command's variables.
import { resolve } from 'node:path';
import { isOwnMachine, isSameServer } from '../../proxy/hosts.js';
import type { DatabaseLogin } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import { destinationsOf } from '../project/bindings.js';
import { type Database, endpointOf } from '../project/databases.js';
import { BUNDLE_FILE } from '../sandbox/layout.js';
import {
  type DatabaseUrl,
  isOrdinary,
  parseDatabaseUrl,
  referenceIn,
  tlsModeOf,
} from '../vault/database-url.js';
import { envPlaceholder, fingerprinted, UNVAULTED } from '../vault/placeholders.js';
import { realPath, textAt } from '../files/disk.js';
import type { Resolved } from './own-secrets.js';

type Hidden = [key: string, value: string][];

export interface Logins {
  logins: DatabaseLogin[];
  variables: Record<string, string>;
  /** What the agent may know of them. */
  summary: { variable: string; placeholder: string; hosts: string[] }[];
  /** All that the agent must not see. A URL's password has taken the place of the whole. */
  hidden: Hidden;
  /** The secrets that gave no login. */
  faults: { secret: Resolved; failure: Failure }[];
}

interface Setting {
  project: string;
  env: NodeJS.ProcessEnv;
}

export function loginsOf(bound: Resolved[], known: Hidden, setting: Setting): Logins {
  const made: { secret: Resolved; login: DatabaseLogin; url: DatabaseUrl | undefined }[] = [];
  const faults: Logins['faults'] = [];
  for (const secret of bound) {
    if (!secret.database) continue;
    const url = parseDatabaseUrl(secret.value);
    const login = loginOf(secret, secret.database, url, setting);
    if (login instanceof Failure) faults.push({ secret, failure: login });
    else made.push({ secret, login, url });
  }
  // An ordinary word is not looked for in every file. The detector still masks it in a URL.
  const rare = made.filter(({ login }) => !login.ordinary);
  const isParted = (value: string) =>
    rare.some(({ secret, url }) => url && secret.value === value) &&
    !bound.some((one) => !one.database && one.value === value);
  const hidden: Hidden = [
    ...known.filter(([, value]) => !isParted(value)),
    ...rare.map(({ login }): Hidden[number] => [login.key, login.password]),
    ...faults
      .filter(({ secret }) => !parseDatabaseUrl(secret.value))
      .map(({ secret }): Hidden[number] => [secret.key, secret.value]),
  ];
  const variables: Record<string, string> = {};
  for (const { secret, login, url } of made) {
    login.placeholders = placeholdersOf(login, url?.written ?? login.password, hidden);
    const placeholder = envPlaceholder(login.key);
    if (secret.exported)
      variables[secret.variable] = url?.rewrite(placeholder, BUNDLE_FILE) ?? placeholder;
    // Postgres's own library looks in no usual place for a CA.
    if (login.protocol === 'postgres' && login.tls.startsWith('verify'))
      variables.PGSSLROOTCERT = BUNDLE_FILE;
  }
  return {
    logins: made.map(({ login }) => login),
    variables,
    summary: made.map(({ secret, login }) => ({
      variable: secret.variable,
      placeholder: envPlaceholder(login.key),
      hosts: destinationsOf(secret),
    })),
    hidden,
    // One variable may have a URL for each of several servers, in as many files.
    faults: faults.filter(
      ({ secret }) => !made.some((one) => one.secret.variable === secret.variable),
    ),
  };
}

function loginOf(
  { variable, key, value }: Resolved,
  database: Database,
  url: DatabaseUrl | undefined,
  { project, env }: Setting,
): DatabaseLogin | Failure {
  const { protocol, host, port } = database;
  const fault = (what: string, hint: string) => new Failure('USAGE', `${variable} ${what}`, hint);
  if (url ? url.protocol !== protocol : /^[\w+:]+:\/\//.test(value))
    return fault(
      `holds a URL that cannot be read as one for ${protocol}`,
      `Write it as ${protocol}://USER:PASSWORD@HOST:PORT, with %40 for an @ in the password and %2F for a /.`,
    );
  const password = url ? url.password : value;
  if (password === undefined)
    return fault('holds a URL with no password', 'Such a server needs only --forward or --allow.');
  const other = url && referenceIn(url);
  if (other) return fault(`takes its password from ${other}`, 'Bind that variable in its place.');
  const named = url && endpointOf(url);
  // A port of localhost may be forwarded to anywhere.
  if (named && !isOwnMachine(named.host) && !isSameServer(named, database))
    return fault(
      'holds the URL of another server than it is bound to',
      "Bind it to that URL's host and port.",
    );
  const ca = url?.caFile && textAt(realPath(resolve(project, url.caFile)) ?? '');
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----'))
    return fault('names a CA file that cannot be read as PEM', 'Mend that path in its URL.');
  const usual = protocol === 'postgres' && env.PGSSLMODE ? tlsModeOf(env.PGSSLMODE) : 'prefer';
  return {
    protocol,
    endpoint: { host, port },
    knownAs: named?.host ?? host,
    user: database.user ?? url?.user,
    key: url ? `${key}-password` : key,
    source: key,
    placeholders: [],
    password,
    ordinary: isOrdinary(password) || password === url?.user,
    tls: database.tls ?? url?.tls ?? usual,
    ca,
    insistsOnScram: url?.insistsOnScram ?? false,
  };
}

/** All that a mask may have for the password: under any key that has it too, or under none. */
function placeholdersOf(
  { key, password }: DatabaseLogin,
  written: string,
  hidden: Hidden,
): string[] {
  const keys = [key, ...hidden.filter(([, value]) => value === password).map(([one]) => one)];
  const names = [
    ...keys.flatMap((one) => [one, `${one}:url`, fingerprinted(one, written)]),
    ...[written, password].map((text) => fingerprinted(UNVAULTED, text)),
  ];
  return [...new Set(names)].map((name) => envPlaceholder(name.replaceAll(':', '.')));
}
