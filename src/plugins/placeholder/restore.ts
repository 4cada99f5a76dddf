import { type Finding, type Restoration, fingerprinted, UNVAULTED } from '../../core.js';
import { nameOf, PLACEHOLDER } from './text/spelling.js';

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

/** Restores only what the original held, tells where it went, and stops if the text passes `limit`. */
export function restoreHeld(
  edited: string,
  original: string,
  before: Finding[],
  limit: number,
): Restoration | undefined {
  const held = heldBy(original, before);
  const keysOf = new Map(before.map(({ name, keys }) => [name, keys]));
  const ownLines = new Set(original.split('\n'));
  const findings: Finding[] = [];
  const foreign = new Set<string>();
  let text = '';
  for (const [number, line] of edited.split('\n').entries()) {
    if (number > 0) text += '\n';
    let copied = 0;
    // A placeholder that the real file has as text stays text.
    for (const { 0: placeholder, index } of ownLines.has(line) ? [] : line.matchAll(PLACEHOLDER)) {
      const name = nameOf(placeholder);
      const value = held(name);
      if (value === undefined) {
        foreign.add(placeholder);
        continue;
      }
      text += line.slice(copied, index) + value;
      if (text.length > limit) return undefined;
      const [start, end] = [text.length - value.length, text.length];
      findings.push({ start, end, name, keys: keysOf.get(name) ?? [] });
      copied = index + placeholder.length;
    }
    text += line.slice(copied);
    if (text.length > limit) return undefined;
  }
  return { text, findings, foreign: [...foreign] };
}
