// A run's rules, put together from what was read for it.
import { formatPattern } from '../../proxy/hosts.js';
import type { HostPattern, Policy } from '../../proxy/types.js';
import type { Registries } from '../registries/registries.js';
import { variablesOf, withCredentials } from '../services/credentials.js';
import { describeService } from '../services/describe.js';
import { kindOf } from '../services/kinds/index.js';
import type { readServices } from '../services/services.js';
import { Shapes } from '../services/shapes.js';
import { tokenRoutesOf } from '../services/token-routes.js';
import { bindingsOf, placesOf, shapesOf, withTerms } from './bound.js';
import type { Commanded } from './commanded.js';
import type { Logins } from './databases.js';
import type { Resolved } from './own-secrets.js';

export interface RunPolicy extends Policy {
  /** Every value that the run knows, by key. */
  values: ReadonlyMap<string, string>;
  /** Each value that the agent must not see, with its key: a vaulted one that is overruled too. */
  hidden: [key: string, value: string][];
  /** The variables that the command gets, with their placeholders. */
  variables: Record<string, string>;
  /** Those that go to HTTP hosts. */
  bound: Resolved[];
  shapes: Shapes;
  /** The group of each service that has one, by its name. */
  groups: ReadonlyMap<string, string>;
}

interface Run {
  runId: string;
  vaultDir: string;
  egress: Policy['egress'];
  registries: Pick<Registries, 'services' | 'secrets'> | undefined;
}

interface Read {
  /** The run's services, with those that are disabled. */
  chosen: ReturnType<typeof readServices>;
  allowed: HostPattern[];
  /** Every bound secret, a database's too. */
  all: Resolved[];
  values: ReadonlyMap<string, string>;
  databases: Logins;
  commanded: Commanded;
  /** The services' keys that come from commands are wanted before the run starts. */
  fetchesAhead: boolean;
}

export function rulesOf(
  { runId, vaultDir, egress, registries }: Run,
  { chosen, allowed, all, values, databases, commanded, fetchesAhead }: Read,
): RunPolicy {
  const services = chosen.filter(({ enabled }) => enabled);
  const bound = all.filter(({ database }) => !database);
  const uses = bound.flatMap(withTerms);
  const shapes = new Shapes([...services.flatMap(({ keys }) => keys), ...shapesOf(uses)], values);
  const secrets = bound.map(({ variable, key, hosts }) => ({
    variable,
    placeholder: shapes.placeholder(key),
    hosts: hosts.map(formatPattern),
  }));
  const resolved = services.map((service) => withCredentials(service, values, shapes, vaultDir));
  if (fetchesAhead)
    for (const key of resolved.flatMap(({ missing }) => missing)) commanded.want(key);
  const stocked = { has: (key: string) => values.has(key) || commanded.has(key) };
  return {
    services: [
      ...resolved,
      ...tokenRoutesOf(resolved),
      ...placesOf(uses, shapes),
      ...(registries?.services ?? []),
    ],
    bindings: uses.flatMap((use) => bindingsOf(use, shapes)),
    logins: databases.logins,
    disabled: chosen
      .filter(({ enabled }) => !enabled)
      .map(({ auth, pattern, name, group }) => ({
        pattern: kindOf(auth)?.pattern?.(pattern) ?? pattern,
        name: group ?? name,
      })),
    fetcher: commanded.fetcher(
      new Map([...values, ...all.map(({ key, value }) => [key, value] as const)]),
    ),
    allowed,
    egress,
    summary: {
      run: runId,
      egress,
      services: services.map((service, index) => ({
        ...describeService(service, values, shapes, stocked),
        substitutions: resolved[index]?.substitutions.map(({ placeholder, in: places }) => ({
          placeholder,
          in: places,
        })),
      })),
      secrets: [...secrets, ...databases.summary],
      allowed: allowed.map(formatPattern),
    },
    values,
    // A registry's secret is not among the values, so that no service or binding can name it.
    hidden: [...commanded.retired, ...databases.hidden, ...(registries?.secrets ?? [])],
    bound,
    shapes,
    groups: new Map(services.flatMap(({ name, group }) => (group ? [[name, group]] : []))),
    variables: Object.fromEntries([
      ...services.flatMap((service) => Object.entries(variablesOf(service, shapes))),
      ...bound
        .filter(({ exported }) => exported)
        .map(({ variable, key }) => [variable, shapes.placeholder(key)] as const),
      ...Object.entries(databases.variables),
    ]),
  };
}
