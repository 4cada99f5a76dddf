// The terminal's description. An image may lack that of a new terminal, or have none at all.
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Entry } from '../archive.js';

/** Every terminal in use today understands it. */
export const USUAL_TERM = 'xterm-256color';
/** In the order in which ncurses looks. We write to the last, so that Debian's own come first. */
const FOLDERS = ['/etc/terminfo', '/lib/terminfo', '/usr/share/terminfo'] as const;
const NAME = /^\w[\w.+-]*$/;
/** The first two bytes of a compiled entry, with numbers of 16 bits or of 32. */
const MAGIC = [0o432, 0o1036];

const inFolder = (folder: string, term: string) => `${folder}/${term.charAt(0)}/${term}`;

export const terminfoPaths = (term: string): string[] =>
  NAME.test(term) ? FOLDERS.map((folder) => inFolder(folder, term)) : [];

/** The name is kept, since agents tell from it what the terminal can do. `exec` falls back on the usual one. */
export function terminfoEntries(term: string | undefined, host: NodeJS.ProcessEnv): Entry[] {
  const usual = describe(USUAL_TERM, host);
  const others = term && term !== USUAL_TERM && NAME.test(term) ? [term] : [];
  return [USUAL_TERM, ...others].flatMap((name) => {
    const content = name === USUAL_TERM ? usual : (describe(name, host) ?? usual);
    return content ? [{ path: inFolder(FOLDERS[2], name), content }] : [];
  });
}

function describe(
  term: string,
  { TERMINFO, HOME, TERMINFO_DIRS = '' }: NodeJS.ProcessEnv,
): Buffer | undefined {
  const own = [TERMINFO, HOME && join(HOME, '.terminfo'), ...TERMINFO_DIRS.split(delimiter)];
  for (const folder of [...own, ...FOLDERS]) {
    if (!folder) continue;
    // On macOS, whose disks ignore case, the letter is in hexadecimal.
    for (const letter of [term.charAt(0), term.charCodeAt(0).toString(16)]) {
      try {
        const entry = readFileSync(join(folder, letter, term));
        if (MAGIC.includes(entry.readUInt16LE())) return entry;
      } catch {
        // It is not there.
      }
    }
  }
  return undefined;
}
