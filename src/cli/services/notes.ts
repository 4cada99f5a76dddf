import { formatPattern } from '../../../proxy/hosts.js';
import { reasonOf } from '../../errors.js';
import { curesOf, keysOf } from '../../services/credentials.js';
import { kindOf } from '../../services/kinds/index.js';
import type { ServiceEntry } from '../../services/schema.js';
import { readServices } from '../../services/services.js';
import { findEntry, readKeys } from '../../vault/store.js';
import { notify } from '../terminal.js';

/** Tells the user which secrets these services still need, or cannot use. */
export function noteMissingSecrets(dir: string, services: ServiceEntry[]): void {
  const vault = readKeys(dir);
  for (const [key, cure] of new Map(services.flatMap(curesOf))) {
    if (!vault.has(key))
      notify(`the secret "${key}" is not in the vault yet. Add it with: ${cure}`);
  }
  noteWrongFiles(services, (key) => {
    const entry = vault.has(key) ? findEntry(dir, key) : undefined;
    return entry && 'value' in entry ? entry.value : undefined;
  });
}

/** The same for a value that has just been saved. */
export function noteUnusable(dir: string, key: string, value: string): void {
  let services: ServiceEntry[];
  try {
    services = readServices(dir);
  } catch {
    // A secret can be set while the services file is broken.
    return;
  }
  noteWrongFiles(services, (wanted) => (wanted === key ? value : undefined));
}

function noteWrongFiles(
  services: ServiceEntry[],
  valueOf: (key: string) => string | undefined,
): void {
  const lines = services.flatMap((service) => {
    const [file, [key = '', cure = ''] = []] = [kindOf(service.auth)?.keyFile, curesOf(service)[0]];
    try {
      const value = file && valueOf(key);
      if (!file || value === undefined || file.fits(value)) return [];
      return `WARNING: the secret "${key}" is not ${file.what}, so the service "${service.group ?? service.name}" cannot work. Replace it with: ${cure}`;
    } catch (error) {
      return `the secret "${key}" was not checked: ${reasonOf(error)}`;
    }
  });
  for (const line of new Set(lines)) notify(line);
}

/** Tells the user of an earlier service on the same host, whose credential would be sent instead. */
export function noteShadowing(all: ServiceEntry[], added: ServiceEntry[]): void {
  const rivals = added.flatMap((service) => {
    const first = all.find(
      ({ enabled, pattern, methods }) =>
        enabled && !methods && formatPattern(pattern) === formatPattern(service.pattern),
    );
    const isBefore = first && all.indexOf(first) < all.indexOf(service) && !added.includes(first);
    return isBefore && keysOf(service).length > 0 ? (first.group ?? first.name) : [];
  });
  for (const name of new Set(rivals))
    notify(
      `the service "${name}" has the same host and goes first. Choose one for a run with --service, or: agent-vault service disable ${name}`,
    );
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
