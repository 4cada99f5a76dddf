import type { Finding } from './find.js';
import { fingerprinted, nameOf, PLACEHOLDER, UNVAULTED } from './text/spelling.js';

/** Gives the text that a placeholder's name stands for, or nothing. */
export type Lookup = (name: string) => string | undefined;

export interface Restored {
  text: string;
  /** The name of each placeholder that was replaced, repeats included. */
  restored: string[];
  /** The names of those that stayed as text, each once. */
  unresolved: string[];
}

/** Replaces placeholders of both spellings in one pass, so no value is expanded again. */
export function restore(text: string, lookup: Lookup): Restored {
  const restored: string[] = [];
  const unresolved = new Set<string>();
  const result = text.replace(PLACEHOLDER, (placeholder) => {
    const name = nameOf(placeholder);
    const value = lookup(name);
    if (value === undefined) unresolved.add(name);
    else restored.push(name);
    return value ?? placeholder;
  });
  return { text: result, restored, unresolved: [...unresolved] };
}

/** Knows only the secrets of one text. A name that fits two of them gives neither. */
export function heldBy(original: string, findings: Finding[]): Lookup {
  const held = new Map<string, string | undefined>();
  const hold = (name: string, hidden: string) =>
    held.set(name, held.has(name) && held.get(name) !== hidden ? undefined : hidden);
  for (const { start, end, name, keys } of findings) {
    const hidden = original.slice(start, end);
    hold(name, hidden);
    // It may have been put in the vault since the text was shown.
    if (keys.length > 0) hold(fingerprinted(UNVAULTED, hidden), hidden);
  }
  return (name) => held.get(name);
}
