import { readFileSync } from 'node:fs';
import { Failure } from '../errors.js';
import { packagePath } from '../package.js';
import { yaml } from '../files/yaml.js';
import type { WrittenService } from './schema.js';

export interface CatalogEntry {
  name: string;
  description: string;
  docs: string;
  shape?: string;
  services: WrittenService[];
}

export function readCatalog(): CatalogEntry[] {
  const text = readFileSync(packagePath('src/services/catalog.yaml'), 'utf8');
  return (yaml().parse(text) as { catalog: CatalogEntry[] }).catalog;
}

/** An entry's services. Where there are several, they form a group that goes by the entry's name. */
export function fromCatalog(name: string): WrittenService[] {
  const services = readCatalog().find((entry) => entry.name === name)?.services;
  if (!services) {
    throw new Failure(
      'NOT_IN_CATALOG',
      `"${name}" is not in the catalog`,
      'See it with `agent-vault service catalog`, or describe the service with --host and --auth-type.',
    );
  }
  return services.length === 1
    ? services
    : services.map(({ name: own, ...rest }) => ({ name: own, group: name, ...rest }));
}
