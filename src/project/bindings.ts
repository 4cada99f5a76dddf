import { formatPattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import { parseHost } from '../services/allowed.js';
import { isKey, keyForVariable } from '../vault/keys.js';

/** `NAME@HOST[,HOST…]`: a secret, and where it may go. */
export interface BoundSecret {
  variable: string;
  key: string;
  hosts: HostPattern[];
}

/** `what` names it in an error, which does not quote it. */
export function parseSecret(text: string, what = '--secret'): BoundSecret {
  const [, variable = '', hosts = ''] = /^([A-Za-z_]\w*)@(.+)$/.exec(text) ?? [];
  const key = keyForVariable(variable);
  if (!isKey(key)) throw malformedSecret(what);
  return {
    variable,
    key,
    hosts: hosts.split(',').map((host) => parseHost(host, `A HOST of ${what}`)),
  };
}

export const formatSecret = ({ variable, hosts }: Omit<BoundSecret, 'key'>): string =>
  `${variable}@${hosts.map(formatPattern).join()}`;

export function malformedSecret(what = '--secret'): Failure {
  return new Failure(
    'USAGE',
    `${what} takes NAME@HOST, where NAME is a variable's name, not its value or its key`,
    `For the variable API_KEY or the key api-key, write: ${what} API_KEY@api.example.com`,
  );
}
