import { formatPattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import { parseHost } from '../services/allowed.js';
import { TLS_MODES } from '../vault/database-url.js';
import { isKey, keyForVariable } from '../vault/keys.js';
import { type Database, formatDatabase, namesDatabase, readDatabase } from './databases.js';

/** `NAME@HOST[,HOST…]` or `NAME@postgres://HOST:PORT`: a secret, and where it may go. */
export interface BoundSecret {
  variable: string;
  key: string;
  hosts: HostPattern[];
  /** A database's password has this, and no hosts. */
  database?: Database | undefined;
}

/** `what` names it in an error, which does not quote it. */
export function parseSecret(text: string, what = '--secret'): BoundSecret {
  const [, variable = '', hosts = ''] = /^([A-Za-z_]\w*)@(.+)$/.exec(text) ?? [];
  const key = keyForVariable(variable);
  if (!isKey(key)) throw malformedSecret(what);
  if (namesDatabase(hosts)) {
    const database = readDatabase(hosts);
    if (database) return { variable, key, hosts: [], database };
    throw new Failure(
      'USAGE',
      `${what} takes one database, as NAME@PROTOCOL://[USER@]HOST[:PORT][?sslmode=MODE], with no password and no path`,
      `For example: ${what} DATABASE_URL@postgres://localhost:5432\nMODE is one of: ${TLS_MODES.join(', ')}`,
    );
  }
  if (/^(?!https?:|wss?:)[a-z][a-z\d+]*:\/\//i.test(hosts))
    throw new Failure(
      'USAGE',
      `${what} takes an HTTP host, or a server as postgres://, redis:// or mysql://`,
      `In another protocol the code must hold the password. To show it to the agent, start with: --reveal ${variable}`,
    );
  return {
    variable,
    key,
    hosts: hosts.split(',').map((host) => parseHost(host, `A HOST of ${what}`)),
  };
}

/** Each place that a secret may go, as it is written. */
export const destinationsOf = ({
  hosts,
  database,
}: Pick<BoundSecret, 'hosts' | 'database'>): string[] =>
  database ? [formatDatabase(database)] : hosts.map(formatPattern);

export const formatSecret = (secret: Omit<BoundSecret, 'key'>): string =>
  `${secret.variable}@${destinationsOf(secret).join()}`;

export function malformedSecret(what = '--secret'): Failure {
  return new Failure(
    'USAGE',
    `${what} takes NAME@HOST, where NAME is a variable's name, not its value or its key`,
    `For the variable API_KEY or the key api-key, write: ${what} API_KEY@api.example.com`,
  );
}
