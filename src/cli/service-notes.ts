import { reasonOf } from '../errors.js';
import { keysOf } from '../services/credentials.js';
import type { ServiceEntry } from '../services/schema.js';
import { readServices } from '../services/services.js';
import { readKeys } from '../vault/store.js';
import { notify } from './terminal.js';

/** Tells the user which secrets these services still need. */
export function noteMissingSecrets(dir: string, services: ServiceEntry[]): void {
  const vault = readKeys(dir);
  for (const key of new Set(services.flatMap(keysOf))) {
    if (!vault.has(key))
      notify(`the secret "${key}" is not in the vault yet. Add it with: agent-vault set ${key}`);
  }
}

/** Tells the user which services would stop working without a secret. */
export function noteServicesUsing(dir: string, key: string): void {
  try {
    const names = readServices(dir)
      .filter((service) => keysOf(service).includes(key))
      .map(({ name }) => name);
    if (names.length > 0) notify(`"${key}" is used by the service ${names.join(', ')}`);
  } catch (error) {
    // A leaked secret must be removable even so.
    notify(`cannot tell which services use "${key}": ${reasonOf(error)}`);
  }
}
