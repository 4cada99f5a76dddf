import { formatPattern } from '../../proxy/hosts.js';
import { writtenLimits } from './budget.js';
import { keysOf, variablesOf } from './credentials.js';
import type { ServiceEntry } from './schema.js';
import { Shapes } from './shapes.js';

/** A service for `service list --json` and for an agent. It holds no value. */
export function describeService(
  service: ServiceEntry,
  values: ReadonlyMap<string, string>,
  shapes = new Shapes(service.keys, values),
  /** The keys that have a value, or a command that gives one. */
  known: { has: (key: string) => boolean } = values,
) {
  const keys = keysOf(service);
  return {
    name: service.name,
    host: formatPattern(service.pattern),
    auth: service.auth.type,
    enabled: service.enabled,
    methods: service.methods ?? null,
    ...writtenLimits(service),
    keys,
    profile: ('profile' in service.auth && service.auth.profile) || undefined,
    missing: keys.filter((key) => !known.has(key)),
    env: variablesOf(service, shapes),
  };
}
