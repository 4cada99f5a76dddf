import { dirname } from 'node:path';
import { isLoopback } from '../../proxy/hosts.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { besideAwsService } from '../services/aws/environment.js';
import type { AuthorisedService } from '../../proxy/auth/types.js';
import type { Running } from './context.js';
import type { Plan } from './plan/plan.js';
import type { RunPolicy } from './policy.js';
import { standInVariables, withStandIns } from './stand-ins.js';
import { CA_VARIABLES } from '../network/trust.js';

/** These could go before the variables that we set. */
const OVERRULED = /^(npm_config_(cafile|(no_?|https?[-_])?proxy)|(all|https?|no)_proxy)$/i;

/** Whether the run decides this variable, whatever the user passes. */
export const isOurs = (name: string): boolean =>
  OVERRULED.test(name) || CA_VARIABLES.includes(name);

/** Gives a function that puts placeholders where text holds a value of the run's. */
export function redactor({ hidden, shapes }: RunPolicy): (text: string) => string {
  const keys = new Map(
    hidden.flatMap(([key, value]) => [
      [encodeURIComponent(value), key],
      [value, key],
    ]),
  );
  const long = [...keys.keys()]
    .filter((value) => value.length >= SHORTEST_INSIDE)
    .sort((a, b) => b.length - a.length);
  const placeholder = (value: string) => shapes.placeholder(keys.get(value) ?? '');
  return (text) => {
    if (text && keys.has(text)) return placeholder(text);
    const found = long.filter((value) => text.includes(value));
    if (found.length === 0) return text;
    return text.replace(
      new RegExp(found.map((value) => value.replace(/\W/g, '\\$&')).join('|'), 'g'),
      placeholder,
    );
  };
}

export interface Route {
  proxyUrl: string;
  /** The file of all the CAs to trust. The throw-away key files are beside it. */
  bundle: string;
  /** More entries for NO_PROXY. */
  direct?: string[];
}

/** What the command is given: `passed` without its secrets, the placeholders, and our own variables. */
export function commandEnvironment(
  passed: NodeJS.ProcessEnv,
  plan: Plan,
  { policy: { latest: policy }, control, notify }: Running,
  { proxyUrl, bundle, direct = [] }: Route,
): Record<string, string> {
  const bound = [...plan.policy.bound, ...policy.bound].map(({ variable }) => variable);
  const redact = redactor(policy);
  const ours = {
    ...standInVariables(policy.services, dirname(bundle)),
    ...policy.variables,
    ...proxyVariables(proxyUrl, direct.map(redact), policy),
  };
  for (const name of CA_VARIABLES) ours[name] = bundle;
  const env: Record<string, string> = {};
  const redacted: string[] = [];
  for (const [name, value] of Object.entries(passed)) {
    if (value === undefined || OVERRULED.test(name)) continue;
    env[name] = redact(value);
    if (env[name] !== value && !bound.includes(name)) redacted.push(name);
  }
  if (redacted.length > 0)
    notify(`gave a placeholder in place of the secret in ${redacted.join(', ')}`);
  const signs = policy.services.some((service: AuthorisedService) => service.signs);
  const all = signs ? besideAwsService(env, ours) : { ...env, ...ours };
  return { ...withStandIns(all, policy.services), AGENT_VAULT_RUN: control.runId };
}

function proxyVariables(
  url: string,
  direct: string[],
  { services, bindings }: RunPolicy,
): Record<string, string> {
  const own = services.filter(({ registry }) => !registry);
  const named = [...own, ...bindings].map(({ pattern }) => pattern.host).filter(isLoopback);
  const hosts = ['localhost', '127.0.0.1', '::1', ...direct].filter(
    (host) => !named.includes(host),
  );
  // axios before 1.16 calls the proxy itself, and Node would send that call to the proxy again.
  const { hostname, host } = new URL(url);
  if (!hosts.includes(hostname)) hosts.push(host);
  // Most clients take a star only when it stands alone.
  const bypass = hosts.includes('*') ? '*' : [...new Set(hosts)].join(',');
  const upper = { HTTP_PROXY: url, HTTPS_PROXY: url, NO_PROXY: bypass };
  const lower = Object.entries(upper).map(([name, value]) => [name.toLowerCase(), value] as const);
  return { ...upper, ...Object.fromEntries(lower), NODE_USE_ENV_PROXY: '1' };
}
