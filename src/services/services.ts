import { join } from 'node:path';
import type { YAMLSeq } from 'yaml';
import { Failure } from '../errors.js';
import { readTextFile } from '../files/read.js';
import { yaml } from '../files/yaml.js';
import { parseServices } from './parse.js';
import { MAX_POLICY_BYTES, readPolicyFile, writePolicyFile } from './policy-file.js';
import type { ServiceEntry, WrittenService } from './schema.js';

export const SERVICES_FILE = 'services.yaml';

export function readServices(dir: string): ServiceEntry[] {
  const text = readPolicyFile(dir, SERVICES_FILE);
  return text ? parseServices(text, join(dir, SERVICES_FILE)).services : [];
}

/** The services that a name means: the one of that name, and those of that group. */
export function named(services: ServiceEntry[], name: string): ServiceEntry[] {
  const found = services.filter((service) => service.name === name || service.group === name);
  if (found.length > 0) return found;
  throw new Failure(
    'NO_SERVICE',
    `There is no service "${name}"`,
    'See them with: agent-vault service list',
  );
}

/** Makes a file the services file, with its comments, if all of it is valid. Names those it drops. */
export async function replaceServices(
  dir: string,
  path: string,
): Promise<{ services: ServiceEntry[]; dropped: string[] }> {
  const { text } = await readTextFile(path, MAX_POLICY_BYTES);
  const { services, document } = parseServices(text, path);
  if (!document.has('services')) {
    throw new Failure(
      'SERVICES_INVALID',
      `${path} is empty`,
      'To remove every service, write "services: []". Nothing was changed.',
    );
  }
  let before: ServiceEntry[] = [];
  await writePolicyFile(dir, SERVICES_FILE, () => {
    try {
      before = readServices(dir);
    } catch {
      // Replacing a broken file is how it is mended.
    }
    return text;
  });
  const kept = new Set(services.map(({ name }) => name));
  return { services, dropped: before.map(({ name }) => name).filter((name) => !kept.has(name)) };
}

/** Adds services. One of the same name is replaced where it stands, and those names are given. */
export async function addServices(dir: string, added: WrittenService[]): Promise<string[]> {
  const replaced: string[] = [];
  await editServices(dir, (list, services) => {
    for (const service of added) {
      const at = services.findIndex(({ name }) => name === service.name);
      const node = new (yaml().Document)().createNode(service);
      if (at < 0) list.add(node);
      else {
        list.set(at, node);
        replaced.push(service.name);
      }
    }
  });
  return replaced;
}

export async function removeServices(dir: string, name: string): Promise<string[]> {
  let removed: ServiceEntry[] = [];
  await editServices(dir, (list, services) => {
    removed = named(services, name);
    list.items = list.items.filter((_, at) => !removed.some((service) => service === services[at]));
  });
  return removed.map((service) => service.name);
}

export async function switchServices(
  dir: string,
  name: string,
  enabled: boolean,
): Promise<string[]> {
  let switched: ServiceEntry[] = [];
  await editServices(dir, (list, services) => {
    switched = named(services, name);
    for (const service of switched) list.setIn([services.indexOf(service), 'enabled'], enabled);
  });
  return switched.map((service) => service.name);
}

/** Edits the file's own list, so that its comments and spellings stay. */
export function editServices(
  dir: string,
  change: (list: YAMLSeq, services: ServiceEntry[]) => void,
): Promise<void> {
  const path = join(dir, SERVICES_FILE);
  return writePolicyFile(dir, SERVICES_FILE, () => {
    const { document, services } = parseServices(readPolicyFile(dir, SERVICES_FILE), path);
    if (services.length === 0) document.set('services', document.createNode([]));
    change(document.get('services') as YAMLSeq, services);
    let text: string;
    try {
      text = document.toString({ lineWidth: 0 });
    } catch {
      throw new Failure(
        'SERVICES_INVALID',
        'Another service refers to this one with a YAML alias',
        `Edit ${path} by hand. Nothing was changed.`,
      );
    }
    parseServices(text, path);
    return text;
  });
}
