import { isOwnMachine } from '../../../proxy/hosts.js';
import type { Endpoint, Problem } from '../../../proxy/types.js';
import { hostToAllow, wantsAllowing } from '../../log/format.js';
import { commandToSignFor } from '../../services/aws/hosts.js';
import { readCatalog, servicesOf } from '../../services/catalog.js';

/** The command with which the user could mend what an agent was refused for. */
export function remedy(
  problem: Problem,
  hasCommand?: (key: string) => boolean,
): string | undefined {
  const { reason, key, target, command } = problem;
  if (command !== undefined) return command;
  // A plain `set` would store the value, which the user chose not to do. `pass show` prints notes after it.
  if (key !== undefined && reason === 'secret_unusable' && hasCommand?.(key))
    return `agent-vault set ${key} --from-command 'COMMAND | head -n 1'`;
  if (key !== undefined)
    return `agent-vault ${reason === 'secret_unavailable' ? 'get' : 'set'} ${key}`;
  if (target && reason === 'aws_service_missing') return commandToSignFor(target);
  if (target && problem.needsLogin && wantsAllowing(problem)) {
    const known = reason === 'host_not_allowed' && entryFor(target.host);
    return `agent-vault service add ${known ? known.name : `git --host ${serverOf(target)}`}`;
  }
  if (target && wantsAllowing(problem)) return `agent-vault allow ${hostToAllow(target)}`;
  if (reason === 'method_not_allowed' || reason === 'policy_unreadable')
    return 'agent-vault service list';
  return undefined;
}

function serverOf(target: Endpoint): string {
  const isPlain = 'scheme' in target && target.scheme === 'http' && !isOwnMachine(target.host);
  const server = `${isPlain ? 'http://' : ''}${hostToAllow(target)}`;
  return server.includes('[') ? `'${server}'` : server;
}

const entryFor = (host: string) =>
  readCatalog()
    .filter(({ ownHost }) => !ownHost || ownHost.default)
    .find((entry) => servicesOf(entry).some((service) => service.host === host));
