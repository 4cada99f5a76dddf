import type { Problem } from '../../../proxy/types.js';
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
  const known = problem.needsLogin && reason === 'host_not_allowed' && entryFor(target?.host);
  if (known) return `agent-vault service add ${known.name}`;
  if (target && wantsAllowing(problem)) return `agent-vault allow ${hostToAllow(target)}`;
  if (reason === 'method_not_allowed' || reason === 'policy_unreadable')
    return 'agent-vault service list';
  return undefined;
}

const entryFor = (host: string | undefined) =>
  readCatalog()
    .filter(({ ownHost }) => !ownHost || ownHost.default)
    .find((entry) => servicesOf(entry).some((service) => service.host === host));
