// The databases that a project's .env files name, and what a sandbox needs to use each.
import { isOwnMachine } from '../../../proxy/hosts.js';
import type { Forward } from '../../../proxy/types.js';
import { DATABASE_PORTS, parseDatabaseUrl, referenceIn } from '../../vault/database-url.js';
import { type Database, endpointOf, forwardTo, formatDatabase } from '../databases.js';
import { type DotenvValue, withoutProduction } from '../dotenv.js';

export interface FoundDatabase {
  /** The variable with the URL, or the one that the URL takes its password from. */
  variable: string;
  values: DotenvValue[];
  database: Database;
  hasPassword: boolean;
  /** It is not among the project's forwards yet. */
  forward: Forward | undefined;
  /** An agent could write any host or port into a URL, so only the usual ones need no question. */
  sure: boolean;
}

export function findDatabases(all: DotenvValue[], forwards: Forward[]): FoundDatabase[] {
  const urls = all.filter(
    ({ variable, value }) => /^[A-Za-z]\w*$/.test(variable) && parseDatabaseUrl(value),
  );
  const found = new Map<string, FoundDatabase>();
  for (const name of new Set(urls.map(({ variable }) => variable))) {
    for (const value of withoutProduction(urls.filter(({ variable }) => variable === name))) {
      const one = describe(value, all, forwards);
      if (!one) continue;
      const id = `${one.variable}@${formatDatabase(one.database)}`;
      found.set(id, {
        ...one,
        values: [...new Set([...(found.get(id)?.values ?? []), ...one.values])],
      });
    }
  }
  // A server on localhost can have no other port of the sandbox than its own, so those choose first.
  const [taken, list] = [[...forwards], [...found.values()]];
  const rank = ({ database }: FoundDatabase) => Number(!isOwnMachine(database.host));
  for (const one of list.toSorted((a, b) => rank(a) - rank(b))) {
    const forward = forwardTo(one.database, taken);
    if (forward && !taken.includes(forward)) taken.push(forward);
    if (forward && !forwards.includes(forward)) one.forward = forward;
  }
  return list.filter(({ hasPassword, forward }) => hasPassword || forward);
}

function describe(
  one: DotenvValue,
  all: DotenvValue[],
  forwards: Forward[],
): FoundDatabase | undefined {
  const url = parseDatabaseUrl(one.value);
  const named = url && endpointOf(url);
  if (!url || !named) return undefined;
  const isOwn = isOwnMachine(named.host);
  const target = isOwn ? forwards.find(({ port }) => port === named.port)?.target : undefined;
  const usual = DATABASE_PORTS[url.protocol];
  const isUsual = Math.abs(named.port - usual) < 10 || String(named.port).includes(String(usual));
  const found = {
    variable: one.variable,
    values: [one],
    database: { protocol: url.protocol, ...(target ?? named) },
    hasPassword: url.password !== undefined,
    forward: undefined,
    sure: isOwn && (isUsual || target !== undefined),
  };
  const variable = referenceIn(url);
  if (variable === undefined) return found;
  const values = all.filter((other) => other.variable === variable && other.file === one.file);
  if (values.length === 0) return undefined;
  const user = url.user?.includes('$') ? undefined : url.user;
  return {
    ...found,
    variable,
    values,
    database: { ...found.database, user, tls: url.tls },
    sure: false,
  };
}
