import type { DotenvEntry } from './dotenv.js';
import { keyForVariable } from './keys.js';
import { ANY_PLACEHOLDER } from './placeholders.js';
import { isSetting } from './settings.js';

export interface PlannedEntry extends DotenvEntry {
  key: string;
  /** Why it stays out of the vault. */
  skip: string | undefined;
}

/** Settings, not secrets. In the vault they would be hidden in every file that is read. */
const COMMON_VALUE =
  /^(?:true|false|null|undefined|localhost|0\.0\.0\.0|127\.0\.0\.1|development|production|staging|test)$/i;

export const SETTING = 'a setting';

/** Gives each entry its key, or a reason to skip it. Of several for one key, the last counts. */
export function planImport(entries: DotenvEntry[], minLength: number, all = false): PlannedEntry[] {
  const keyed = entries.map((entry) => ({ ...entry, key: keyForVariable(entry.name) }));
  const lastLine = new Map(keyed.map(({ key, line }) => [key, line]));
  const reasonToSkip = ({ name, key, value, line }: (typeof keyed)[number]) => {
    const last = lastLine.get(key) ?? line;
    if (!key) return 'no letter or digit in its name';
    if (last !== line) return `line ${last} has the same key`;
    if (value.length < minLength && !(all && value && isSetting(name, value)))
      return `too short (${value.length} chars)`;
    if (!value.trim()) return 'empty';
    if (COMMON_VALUE.test(value)) return 'common value';
    if (!all && isSetting(name, value)) return SETTING;
    // A masked file would replace real secrets with their own placeholders.
    return ANY_PLACEHOLDER.test(value) ? 'holds a placeholder' : undefined;
  };
  return keyed.map((entry) => ({ ...entry, skip: reasonToSkip(entry) }));
}
