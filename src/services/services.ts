import { join } from 'node:path';
import type { YAMLSeq } from 'yaml';
import { Failure } from '../errors.js';
import { readTextFile } from '../files/read.js';
import { yaml } from '../files/yaml.js';
import { namedOrOnHost } from './editing/find.js';
import { type ParsedServices, parseServices } from './parse.js';
import { MAX_POLICY_BYTES, readPolicyFile, writePolicyFile } from './policy-file.js';
import type { ServiceEntry, WrittenService } from './schema.js';

export { named } from './editing/find.js';

export const SERVICES_FILE = 'services.yaml';
const NONE = 'services: []\n';

export function readServices(dir: string): ServiceEntry[] {
  const text = readPolicyFile(dir, SERVICES_FILE);
  return text ? parseServices(text, join(dir, SERVICES_FILE)).services : [];
}

/** The stored file, for editing. */
export const readStored = (dir: string): ParsedServices =>
  parseServices(readPolicyFile(dir, SERVICES_FILE), join(dir, SERVICES_FILE));

/** The stored file with its comments, as `replaceServices` takes it. */
export function storedText(dir: string): string {
  const text = readPolicyFile(dir, SERVICES_FILE);
  return parseServices(text, join(dir, SERVICES_FILE)).document.has('services') ? text : NONE;
}

/** A services file that the user names. `-` is stdin, which may be a socket that has no path. */
export async function readGivenFile(
  path: string,
): Promise<ParsedServices & { text: string; label: string }> {
  const [label, open] = path === '-' ? ['stdin', () => process.stdin] : [path];
  const { text } = await readTextFile(label, MAX_POLICY_BYTES, open);
  return { ...parseServices(text, label), text, label };
}

/** Makes a file the services file, with its comments, if all of it is valid. Names those it drops. */
export async function replaceServices(
  dir: string,
  path: string,
): Promise<{ services: ServiceEntry[]; dropped: string[] }> {
  const { services, document, text, label } = await readGivenFile(path);
  if (!document.has('services')) {
    throw new Failure(
      'SERVICES_INVALID',
      `${label} is empty`,
      'To remove every service, write "services: []". Nothing was changed.',
    );
  }
  const kept = new Set(services.map(({ name }) => name));
  return { services, dropped: (await overwrite(dir, text)).filter((name) => !kept.has(name)) };
}

/** Gives the names that there were. */
export const clearServices = (dir: string): Promise<string[]> => overwrite(dir, NONE);

async function overwrite(dir: string, text: string): Promise<string[]> {
  let before: ServiceEntry[] = [];
  await writePolicyFile(dir, SERVICES_FILE, () => {
    try {
      before = readServices(dir);
    } catch {
      // Replacing a broken file is how it is mended.
    }
    return text;
  });
  return before.map(({ name }) => name);
}

/**
 * Adds services. One of the same name is replaced where it stands, and those names are given. With
 * `alone`, no other stays.
 */
export async function addServices(
  dir: string,
  added: WrittenService[],
  alone = false,
): Promise<string[]> {
  const replaced: string[] = [];
  await editServices(dir, (list, services) => {
    if (alone) list.items = [];
    for (const service of added) {
      const at = alone ? -1 : services.findIndex(({ name }) => name === service.name);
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
    removed = namedOrOnHost(services, name);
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
    switched = namedOrOnHost(services, name);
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
    const { document, services } = readStored(dir);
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
