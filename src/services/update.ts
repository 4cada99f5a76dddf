// Brings stored services up to the catalog's revision. It only adds, so what the user changed stays.
import { isDeepStrictEqual } from 'node:util';
import type { YAMLSeq } from 'yaml';
import { formatPattern } from '../../proxy/hosts.js';
import { Failure } from '../errors.js';
import { yaml } from '../files/yaml.js';
import {
  type CatalogEntry,
  checked,
  limitedTo,
  OWN_HOST,
  readCatalog,
  renameKeys,
  servicesOf,
} from './catalog.js';
import { writtenLimits } from './budget.js';
import { keysOf } from './credentials.js';
import type { ServiceEntry, WrittenService } from './schema.js';
import { editServices, named, SERVICES_FILE } from './services.js';

interface Outdated {
  entry: CatalogEntry;
  members: ServiceEntry[];
  revision: number;
}

export interface Updated {
  name: string;
  added: WrittenService[];
}

const LISTS = ['substitutions', 'keys', 'keep', 'deny'] as const;

export function outdated(stored: ServiceEntry[]): Outdated[] {
  return readCatalog().flatMap((entry) => {
    const released = checked(servicesOf(entry)).filter((_, at) => !entry.services[at]?.since);
    // The first release left no mark on what it added.
    const isUnmarked = ({ name, pattern, auth }: ServiceEntry) =>
      released.some(
        (one) =>
          one.name === name &&
          one.auth.type === auth.type &&
          formatPattern(one.pattern) === formatPattern(pattern),
      );
    const members = stored.filter(
      (one) => one.catalog?.startsWith(`${entry.name}@`) ?? isUnmarked(one),
    );
    const revision = Math.min(...members.map(({ catalog }) => Number(catalog?.split('@')[1] ?? 1)));
    return revision < (entry.revision ?? 1) ? { entry, members, revision } : [];
  });
}

/** With no name, all that are outdated. */
export async function updateServices(dir: string, name: string | undefined): Promise<Updated[]> {
  let updated: Updated[] = [];
  await editServices(dir, (list, stored) => {
    const wanted = name === undefined ? stored : named(stored, name);
    updated = outdated(stored)
      .filter(({ members }) => members.some((one) => wanted.includes(one)))
      .map((old) => ({ name: old.entry.name, added: update(list, stored, old) }));
  });
  return updated;
}

function update(list: YAMLSeq, stored: ServiceEntry[], old: Outdated): WrittenService[] {
  const { entry, members, revision } = old;
  const document = new (yaml().Document)();
  const fresh = asStored(old);
  const added = fresh.filter(
    ({ name }, at) =>
      (entry.services[at]?.since ?? 1) > revision && !stored.some((one) => one.name === name),
  );
  for (const member of members) {
    const node = list.get(stored.indexOf(member));
    if (!yaml().isMap(node))
      throw new Failure(
        'SERVICES_INVALID',
        `The service "${member.name}" is a YAML alias`,
        `Write it out in ${SERVICES_FILE}. Nothing was changed.`,
      );
    const now = fresh.find(({ name }) => name === member.name);
    const [parsed] = checked(now ? [now] : []);
    // A key that the service does not have would be missing, and stop it.
    const isUsable = (one: string | { key: string }) =>
      typeof one === 'string' || keysOf(member).includes(one.key);
    for (const field of LISTS) {
      const lacking = (now?.[field] ?? []).filter(
        (one, at) =>
          isUsable(one) &&
          !member[field].some((item) => isDeepStrictEqual(item, parsed?.[field][at])),
      );
      if (lacking.length === 0) continue;
      // The user's list may be an alias, or come through a merge, and then others share it.
      if (!yaml().isSeq(node.get(field)))
        node.set(field, document.createNode(writtenList(member, field)));
      for (const item of lacking) node.addIn([field], document.createNode(item));
    }
    if (now?.group && !member.group) node.set('group', now.group);
    node.set('catalog', `${entry.name}@${entry.revision ?? 1}`);
  }
  // A new host gets no more than the old ones have.
  const isUsual = ({ name, methods }: ServiceEntry) =>
    fresh.some((one) => one.name === name && isDeepStrictEqual(one.methods, methods));
  const limits = members.flatMap((one) => (one.methods && !isUsual(one) ? [one.methods] : []));
  const common = limits[0]?.filter((method) => limits.every((one) => one.includes(method)));
  const isOff = members.every(({ enabled }) => !enabled);
  const limited = limitedTo(common, added).map((one) => ({
    ...one,
    ...(members[0]?.group && { group: members[0].group }),
    ...(members[0]?.env?.length === 0 && { env: [] }),
    ...members.reduceRight((limits, member) => ({ ...limits, ...writtenLimits(member) }), {}),
    ...(isOff && { enabled: false }),
  }));
  for (const service of limited) list.add(document.createNode(service));
  return limited;
}

function writtenList(service: ServiceEntry, field: (typeof LISTS)[number]): unknown[] {
  if (field !== 'deny') return JSON.parse(JSON.stringify(service[field])) as unknown[];
  return service.deny.map(({ methods, path }) => (methods ? `${methods.join()} ${path}` : path));
}

/** Today's entry, with the user's host and keys. */
function asStored({ entry, members }: Outdated): WrittenService[] {
  const isOwn = ({ name }: ServiceEntry) =>
    entry.services.some((one) => one.name === name && one.host.startsWith(OWN_HOST));
  const own = members.find(isOwn)?.pattern;
  const services = servicesOf(entry, own && formatPattern({ ...own, path: undefined }));
  const names = new Map<string, string>();
  for (const usual of checked(services).reverse()) {
    const member = members.find(({ name }) => name === usual.name);
    const keys = member ? keysOf(member) : [];
    for (const [at, key] of keysOf(usual).entries()) if (keys[at]) names.set(key, keys[at]);
  }
  return renameKeys(services, names);
}
