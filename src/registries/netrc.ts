import { join } from 'node:path';
import type { Address } from './address.js';
import { basicLogin, type Login } from './logins.js';
import type { Settings } from './settings.js';

/** The login for a host. A `default` entry is not used, since it would go to every registry. */
export function netrcLogin(settings: Settings, { host }: Address): Login | undefined {
  const entries = settings.read(settings.env.NETRC || join(settings.home, '.netrc'), parseNetrc);
  const entry = entries?.find(({ machine }) => machine?.toLowerCase() === host);
  return entry?.password ? basicLogin(entry.login ?? '', entry.password) : undefined;
}

function parseNetrc(text: string): Record<string, string | undefined>[] {
  const plain = text.replace(/^[ \t]*#.*/gm, '').replace(/^[ \t]*macdef .*(\n.+)*/gm, '');
  const fields =
    /(?<!\S)(?:default(?!\S)|(machine|login|password|account)\s+(?:"((?:\\.|[^"\\\n])*)"|(\S+)))/g;
  const entries: Record<string, string | undefined>[] = [];
  for (const [, name, quoted, bare] of plain.matchAll(fields)) {
    if (name === undefined || name === 'machine') entries.push({});
    if (name)
      Object.assign(entries.at(-1) ?? {}, { [name]: quoted?.replace(/\\(["\\])/g, '$1') ?? bare });
  }
  return entries;
}
