import { relative, resolve, sep } from 'node:path';
import { type Finding, fingerprinted, UNVAULTED } from '../../core.js';
import { findSuspects } from './detect/index.js';
import { looksRandom } from './detect/value/randomness.js';
import { captured, joinOverlaps, type Span } from './text/spans.js';
import { nameForVaulted, PLACEHOLDER } from './text/spelling.js';
import { withToldByPath } from './told.js';
import { vaultedFinder } from './vaulted/find.js';

/** Gives the secrets in a text, in order and never overlapping. */
export type Finder = (text: string) => Finding[];

/** Prepares once for any number of texts. Of two keys with one value, the later names it. */
export function secretFinder(secrets: ReadonlyMap<string, string>): Finder {
  const findVaulted = vaultedFinder(secrets);
  return (text) => {
    const vaulted = findVaulted(text).map(({ start, end, keys }) => {
      const name = nameForVaulted(keys[0], secrets.get(keys[0]) ?? '', text.slice(start, end));
      return { start, end, name, keys };
    });
    const suspects = findSuspects(text);
    if (suspects.length === 0) return vaulted;
    const taken = joinOverlaps([...vaulted, ...Array.from(text.matchAll(PLACEHOLDER), captured)]);
    const unvaulted = [...outside(taken, suspects, text)].map(({ start, end }) => {
      return { start, end, name: fingerprinted(UNVAULTED, text.slice(start, end)), keys: [] };
    });
    return [...vaulted, ...unvaulted].sort((a, b) => a.start - b.start);
  };
}

/** Finds what a mask would hide in this file. A folder above the working one tells nothing, unless it is the file's own. */
export function inFile(path: string, find: Finder): Finder {
  const below = relative('.', path).split(sep);
  const depth = below[0] === '..' ? 2 : Math.max(2, below.length);
  const told = resolve(path).split(sep).slice(-depth).join('/');
  return (text) => withToldByPath(told, text, find(text));
}

/** The suspects that nothing else accounts for, and what is still random in those partly taken. */
function* outside(taken: Span[], suspects: Span[], text: string): Generator<Span> {
  let next = 0;
  for (const suspect of suspects) {
    while ((taken[next]?.end ?? Infinity) <= suspect.start) next++;
    const rest: Span[] = [];
    let { start } = suspect;
    for (let i = next, span; (span = taken[i]) && span.start < suspect.end; i++) {
      rest.push({ start, end: span.start });
      start = span.end;
    }
    if (rest.length === 0) yield suspect;
    else {
      rest.push({ start, end: suspect.end });
      yield* rest.map((span) => trimmed(text, span)).filter((span) => isRandom(text, span));
    }
  }
}

function trimmed(text: string, { start, end }: Span): Span {
  while (start < end && /[\s:,;|]/.test(text.charAt(start))) start++;
  while (start < end && /[\s:,;|]/.test(text.charAt(end - 1))) end--;
  return { start, end };
}

function isRandom(text: string, { start, end }: Span): boolean {
  return end - start >= 8 && looksRandom(text.slice(start, end));
}
