// The ways of `service add` that start from what is stored: a file, and a host with no name.
import { parsePattern } from '../../../proxy/hosts.js';
import { Failure } from '../../errors.js';
import { fromFlags, type ServiceFlags } from '../flags.js';
import type { ParsedServices } from '../parse.js';
import type { ServiceEntry, WrittenService } from '../schema.js';
import { readGivenFile, readStored } from '../services.js';
import { exactlyAt, hasName, onHost, theOne } from './find.js';

/** As they are written, with no YAML alias left that would tie one to another. */
function writtenIn({ document }: ParsedServices): Partial<WrittenService>[] {
  const data = document.toJS({ maxAliasCount: -1 }) as { services?: unknown } | null;
  return JSON.parse(JSON.stringify(data?.services ?? [])) as Partial<WrittenService>[];
}

/** A file's services. One with no name takes that of the stored one in its place. */
export async function servicesToMerge(dir: string, path: string): Promise<WrittenService[]> {
  const given = await readGivenFile(path);
  if (given.services.length === 0)
    throw new Failure(
      'SERVICES_INVALID',
      `${given.label} has no services`,
      'List them under "services:". Nothing was changed.',
    );
  const [written, stored] = [writtenIn(given), readStored(dir).services];
  const taken = new Set<string>();
  return given.services.map((service, at) => {
    const { name: own, ...rest } = written[at] ?? {};
    const name = own ?? nameFor(service, stored);
    if (name === undefined || taken.has(name))
      throw new Failure(
        'SERVICES_INVALID',
        `Service number ${at + 1} of ${given.label} would take the name of another`,
        'Give it a name of its own. Nothing was changed.',
      );
    taken.add(name);
    return { name, ...rest } as WrittenService;
  });
}

/** Gives nothing if the name that is made of its host is that of a service elsewhere. */
function nameFor({ name, pattern }: ServiceEntry, stored: ServiceEntry[]): string | undefined {
  const same = theOne(exactlyAt(stored, pattern));
  return same?.name ?? (stored.some((other) => other.name === name) ? undefined : name);
}

/** The stored service of that name, or those of that group, as they are written. */
export function storedAs(dir: string, name: string): WrittenService[] {
  const stored = readStored(dir);
  const written = writtenIn(stored);
  return stored.services.flatMap((service, at) =>
    hasName(name)(service) ? [{ name: service.name, ...written[at] } as WrittenService] : [],
  );
}

/** The one service on `--host`, with what the flags change. Its path and its limits stay. */
export function changedByFlags(dir: string, host: string, flags: ServiceFlags): WrittenService {
  const stored = readStored(dir);
  const pattern = parsePattern(host);
  const candidates = pattern
    ? [exactlyAt, onHost].map((find) => find(stored.services, pattern))
    : [];
  const found = theOne(candidates.find((some) => some.length > 0) ?? []);
  if (!found)
    throw new Failure(
      'USAGE',
      'The service needs a name, since there is none on that host to update',
      'Give the same command a name, as in: --name acme',
    );
  const old = {
    name: found.name,
    ...writtenIn(stored)[stored.services.indexOf(found)],
  } as WrittenService;
  const type = flags['auth-type'] ?? found.auth.type;
  const kept = flags['auth-type'] === undefined ? old.auth : {};
  const { auth, methods, env } = fromFlags(found.name, { ...flags, host, 'auth-type': type }, kept);
  return { ...old, name: found.name, auth, ...(methods && { methods }), ...(env && { env }) };
}
