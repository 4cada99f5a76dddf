// The forwards that come with the bindings of databases.
import { HOST_ALIAS, isOwnMachine } from '../../../proxy/hosts.js';
import type { Forward } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import { type BoundSecret, formatSecret, parseSecret } from '../../project/bindings.js';
import { formatForward, forwardTo } from '../../project/databases.js';
import { Grants } from '../../project/grants.js';
import { describeTarget, parseForward } from '../../project/ports.js';
import type { SandboxOptions } from '../options.js';
import type { Sourced } from './project-file.js';

/** The sandbox's options, with a forward to each bound server on localhost or in a container. */
export function withDatabases(options: Sourced, vaultDir: string, project: string): SandboxOptions {
  const sandbox = options.sandbox || {};
  const named = [...(options.secrets ?? []), ...(options.projectSecrets ?? [])].map((text) =>
    parseSecret(text),
  );
  const forwards = (sandbox.forward ?? []).map(parseForward);
  const rank = ({ database }: BoundSecret) => Number(!isOwnMachine(database?.host ?? ''));
  const all = [...named, ...new Grants(vaultDir, project).read().secrets];
  for (const secret of all.toSorted((a, b) => rank(a) - rank(b))) {
    const forward = secret.database && forwardTo(secret.database, forwards);
    if (forward && !forwards.includes(forward)) forwards.push(forward);
    if (!forward && named.includes(secret)) checkUntaken(secret, forwards);
  }
  return { ...sandbox, forward: forwards.map(formatForward) };
}

/** The password would not follow the forward, and every login would fail. */
function checkUntaken(secret: BoundSecret, forwards: Forward[]): void {
  const { database } = secret;
  if (!database || !isOwnMachine(database.host) || database.host === HOST_ALIAS) return;
  const taken = forwards.find(({ port }) => port === database.port);
  if (!taken) return;
  throw new Failure(
    'USAGE',
    `${secret.variable} is bound to port ${database.port} of your machine, but the sandbox's port ${taken.port} leads to ${describeTarget(taken)}`,
    `Bind it to where the server is: ${formatSecret({ ...secret, database: { ...database, ...taken.target } })}`,
  );
}
