import * as v from 'valibot';
import { formatPattern, parsePattern } from '../../proxy/hosts.js';
import { Failure } from '../errors.js';
import { readPackageJson } from '../package.js';
import { type ServiceEntry, servicesFile, type WrittenService } from './schema.js';

/** catalog.yaml says what the fields mean. */
export interface CatalogEntry {
  name: string;
  revision?: number;
  description: string;
  docs: string;
  shape?: string;
  ownHost?: { default?: string; ask?: 'npm'; example?: string };
  services: (WrittenService & { since?: number })[];
}

export const OWN_HOST = '{host}';

let entries: CatalogEntry[] | undefined;

/** The build turns it into JSON, since a run's start cannot wait for a YAML parser. */
export const readCatalog = (): CatalogEntry[] =>
  (entries ??= (readPackageJson('dist/catalog.json') as { catalog: CatalogEntry[] }).catalog);

export const checked = (services: WrittenService[]): ServiceEntry[] =>
  v.parse(servicesFile, { services }).services;

/** An entry's services. Where there are several, they form a group that goes by the entry's name. */
export function servicesOf(
  { name, revision = 1, ownHost, services }: CatalogEntry,
  host = ownHost?.default ?? ownHost?.example ?? '',
): WrittenService[] {
  return structuredClone(services).map(({ name: own, ...rest }) => {
    delete rest.since;
    return {
      name: own,
      ...(services.length > 1 && { group: name }),
      ...rest,
      host: rest.host.replace(OWN_HOST, host),
      catalog: `${name}@${revision}`,
    };
  });
}

/** `host` is the user's own, for an entry that takes one. */
export function fromCatalog(name: string, host?: string): WrittenService[] {
  const entry = readCatalog().find((one) => one.name === name);
  if (!entry) {
    const letters = (text: string) => text.toLowerCase().replace(/[^a-z]/g, '');
    const meant = readCatalog().find((one) => letters(one.name) === letters(name));
    throw new Failure(
      'NOT_IN_CATALOG',
      `"${name}" is not in the catalog`,
      meant
        ? `Did you mean: agent-vault service add ${meant.name}`
        : 'See it with `agent-vault service catalog`, or describe the service with --host and --auth-type.',
    );
  }
  const { ownHost } = entry;
  if (!ownHost) return servicesOf(entry);
  const written = host ?? ownHost.default;
  // People paste the address of a page.
  const pattern = parsePattern(
    written
      ?.trim()
      .replace(/^https:\/\//i, '')
      .replace(/(?<![:/])[/?#].*/, '') ?? '',
  );
  // Anyone can get a site under such a provider's domain, so a wildcard would give the key away.
  if (pattern && /^[^*]*[.:][^*]*$|^localhost$/.test(pattern.host))
    return servicesOf(entry, formatPattern(pattern));
  const lack = ownHost.ask
    ? `There is no ${ownHost.ask} to ask for its registry`
    : `"${name}" needs your own host`;
  throw new Failure(
    'USAGE',
    written === undefined ? lack : '--host must be the whole name of one host, with no *',
    `For example: agent-vault service add ${name} --host ${ownHost.example ?? `${name}.example.com`}`,
  );
}

/** A service with methods of its own keeps those that both have, and is left out if there are none. */
export function limitedTo(
  methods: string[] | null | undefined,
  services: WrittenService[],
): WrittenService[] {
  if (!methods) return services;
  return services
    .map((one) => ({ ...one, methods: one.methods?.filter((m) => methods.includes(m)) ?? methods }))
    .filter((one) => one.methods.length > 0);
}

export function renameKeys(
  services: WrittenService[],
  names: ReadonlyMap<string, string>,
): WrittenService[] {
  const text = JSON.stringify(services).replace(
    /(?<="(?:token|key|username|password)":"|\{\{ )[a-z0-9-]+(?="| \}\})/g,
    (key) => names.get(key) ?? key,
  );
  return JSON.parse(text) as WrittenService[];
}
