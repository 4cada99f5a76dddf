// The time zone. An image may have no tzdata, so the zone's file comes from the host.
import { readFileSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { followLinks } from '../../files/paths.js';
import type { Entry } from '../archive.js';

export const ZONES = '/usr/share/zoneinfo';
const LOCALTIME = '/etc/localtime';
const NAME = /^[\w+-]+(\/[\w+-]+)*$/;
const LARGEST = 2 ** 16;

export interface Zone {
  /** What `TZ` is in the sandbox: a name, or a rule such as `JST-9`. */
  value: string;
  /** The host's file for that name. */
  data: Buffer | undefined;
}

/** The zone that `TZ` means on the host, or with no `TZ`, the host's own. */
export function zoneOf({ TZ = LOCALTIME, TZDIR }: NodeJS.ProcessEnv): Zone | undefined {
  const given = TZ.replace(/^:/, '');
  if (given.startsWith('/')) {
    const data = zoneFile(given);
    const value = data && (nameOf(given, data) ?? ruleOf(data));
    return value ? { value, data: NAME.test(value) ? data : undefined } : undefined;
  }
  const folders = NAME.test(given) ? [TZDIR || ZONES, ZONES, '/etc/zoneinfo'] : [];
  for (const folder of folders) {
    const data = zoneFile(join(folder, given));
    if (data) return { value: given, data };
  }
  return { value: given, data: undefined };
}

/** With /etc/localtime, the zone holds for a program that is started without `TZ` too. */
export function zoneEntries(zone: Zone | undefined): Entry[] {
  if (!zone?.data) return [];
  const path = `${ZONES}/${zone.value}`;
  return [
    { path, content: zone.data },
    { path: LOCALTIME, link: path },
    { path: '/etc/timezone', content: `${zone.value}\n` },
  ];
}

/** The last line of a zone's file is its present rule, in the form that `TZ` takes (RFC 8536). */
export function ruleOf(data: Buffer): string | undefined {
  return /\n([ -~]+)\n$/.exec(data.toString('latin1'))?.[1];
}

function zoneFile(path: string): Buffer | undefined {
  try {
    const stats = statSync(path);
    const data = stats.isFile() && stats.size <= LARGEST ? readFileSync(path) : undefined;
    return data?.toString('latin1', 0, 4) === 'TZif' ? data : undefined;
  } catch {
    return undefined;
  }
}

/** Node goes by the name alone. On macOS the link leads to /var/db/timezone/zoneinfo. */
function nameOf(path: string, data: Buffer): string | undefined {
  const inPath = (text: string) => /\/zoneinfo[^/]*\/(?:posix\/)?(.+)/.exec(text)?.[1];
  const ways = [
    () => inPath(path),
    () => inPath(readlinkSync(path)),
    () => inPath(followLinks(path)),
    () => {
      const name = readFileSync('/etc/timezone', 'utf8').trim();
      return zoneFile(join(ZONES, name))?.equals(data) ? name : undefined;
    },
  ];
  for (const way of ways) {
    try {
      const name = way();
      if (name && NAME.test(name)) return name;
    } catch {
      // It is no link, or the host has no such file.
    }
  }
  return undefined;
}
