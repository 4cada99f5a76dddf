// The host puts a secret back wherever its placeholder stands in an edited file. So an agent can give
// a variable a value that it has never seen, such as another's. Each such value is marked before the
// file is written, by an empty file that is named after its digest.
import { createHash } from 'node:crypto';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDatabaseUrl } from './database-url.js';
import { parseDotenv } from './dotenv.js';
import { checkFolderVersion, makeVersionedFolder } from './files.js';

/** In one edit. */
export const MOST_MOVED = 200;

interface Assignment {
  variable: string;
  value: string;
}

const valuesOf = (text: string) =>
  new Map(parseDotenv(text).entries.map(({ name, value }) => [name, value]));

export class MovedSecrets {
  readonly folder: string;

  constructor(vaultDir: string) {
    this.folder = join(vaultDir, 'moved');
  }

  has(one: Assignment): boolean {
    checkFolderVersion(this.folder);
    return existsSync(this.#pathOf(one));
  }

  forget(one: Assignment): void {
    rmSync(this.#pathOf(one), { force: true });
  }

  /** `edited` has placeholders where `restored` has secrets. Gives false if too many have moved. */
  mark(original: string, edited: string, restored: string): boolean {
    const [before, shown] = [valuesOf(original), valuesOf(edited)];
    const moved = [...valuesOf(restored)].filter(([variable, value]) => {
      const [old = '', seen = ''] = [before.get(variable), shown.get(variable)];
      if (value === old || value === seen) return false;
      return !isSameLogin(old, seen, value) || this.has({ variable, value: old });
    });
    if (moved.length > MOST_MOVED) return false;
    if (moved.length > 0) makeVersionedFolder(this.folder);
    for (const [variable, value] of moved)
      writeFileSync(this.#pathOf({ variable, value }), '', { mode: 0o600 });
    return true;
  }

  #pathOf({ variable, value }: Assignment): string {
    return join(this.folder, createHash('sha256').update(`${variable}=${value}`).digest('hex'));
  }
}

/** An agent may point a URL at another database of the same server, as it does for tests. */
function isSameLogin(before: string, shown: string, after: string): boolean {
  const [old, seen, now] = [before, shown, after].map(parseDatabaseUrl);
  if (!old || !seen || !now) return false;
  const terms = ['protocol', 'authority', 'user', 'password', 'tls', 'caFile'] as const;
  return terms.every((term) => old[term] === now[term]) && seen.rewrite('') === now.rewrite('');
}
