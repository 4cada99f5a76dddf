// A run's closing lines about what it was refused. They offer only what is still to be mended.
import { Rules } from '../../../proxy/policy/decide.js';
import { routeFor } from '../../../proxy/tcp/route.js';
import type { Activity, Policy } from '../../../proxy/types.js';
import {
  enablingCommand,
  hostToAllow,
  isStarred,
  loginCommand,
  noteOnStarred,
  wantsAllowing,
} from '../../log/format.js';

const NAMED = 5;
/** The agent chooses the requests. Past so many kinds, one is taken to be still refused. */
const MOST_KEPT = 200;

export class Refused {
  readonly #kinds = new Map<string, Activity>();
  #count = 0;
  #hasMore = false;

  add(activity: Activity): void {
    const { method, host, port, path, reason, command } = activity;
    const kind = [
      method,
      host,
      port,
      reason,
      command,
      reason !== 'host_not_allowed' && path,
    ].join();
    this.#count++;
    if (this.#kinds.size < MOST_KEPT || this.#kinds.has(kind)) this.#kinds.set(kind, activity);
    else this.#hasMore ||= wantsAllowing(activity);
  }

  lines(policyNow: () => Policy, sandboxed: boolean): string[] {
    if (this.#count === 0) return [];
    const [all, rules] = [[...this.#kinds.values()], new Rules(policyNow(), sandboxed)];
    const standing = all.filter((one) => !isMended(one, rules, sandboxed));
    const commands = (of: (one: Activity) => string | undefined) =>
      [...new Set(standing.flatMap((one) => of(one) ?? []))].slice(0, NAMED);
    const hosts = [...new Set(all.map(hostToAllow))].slice(0, NAMED + 1).fill('…', NAMED);
    const closed = (one: Activity) =>
      wantsAllowing(one) && !enablingCommand(one) && !loginCommand(one);
    const mayAllow = this.#hasMore || standing.some((one) => closed(one) && !isStarred(one.host));
    const count = `${this.#count} request${this.#count === 1 ? '' : 's'}`;
    const since = standing.length === 0 && !mayAllow ? ', which you have since let through' : '';
    const offer = mayAllow ? ', or choose with `agent-vault allow --denied`' : '';
    const sshFlags = commands((one) => /--ssh .*/.exec(loginCommand(one) ?? '')?.[0]);
    return [
      `refused ${count} to ${hosts.join(', ')}${since}. See \`agent-vault log --denied\`${offer}`,
      ...commands((one) => (closed(one) && isStarred(one.host) ? hostToAllow(one) : undefined)).map(
        noteOnStarred,
      ),
      ...commands(enablingCommand).map(
        (cure) => `a request was refused since its service is disabled. To turn that on: ${cure}`,
      ),
      ...commands((one) => (one.method === 'TCP' ? undefined : loginCommand(one))).map(
        (cure) => `a push was refused, and needs a login. To lend one: ${cure}`,
      ),
      ...(sshFlags.length > 0
        ? [
            `allowing a host lends no SSH key. To sign in with your ssh-agent, start the run with: ${sshFlags.join(' ')}`,
          ]
        : []),
    ];
  }
}

function isMended(refused: Activity, rules: Rules, sandboxed: boolean): boolean {
  const { method, host, port, path, reason } = refused;
  if (!wantsAllowing(refused)) return false;
  const isOutOfBounds = (guarded: boolean) => guarded && reason === 'address_not_allowed';
  if (method === 'TCP') {
    const way = { endpoint: { host, port }, isForwarded: false, sandboxed };
    const { admits, guarded } = routeFor(rules.policy, way);
    return admits !== 'nothing' && !isOutOfBounds(guarded) && !loginCommand(refused);
  }
  try {
    const { guarded, service } = rules.decide({ host, port, scheme: 'https' }, method, path ?? '/');
    return !isOutOfBounds(guarded) && !(loginCommand(refused) && !service);
  } catch {
    return false;
  }
}
