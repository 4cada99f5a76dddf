import {
  type Finding,
  type Restoration,
  fingerprinted,
  LONGEST_LEAD,
  UNVAULTED,
} from '../../core.js';
import { isShaped, nameOf, PLACEHOLDER } from './text/spelling.js';

/** Gives the text that a placeholder's name stands for, or nothing. */
export type Lookup = (name: string) => string | undefined;

export interface Restored {
  text: string;
  /** The name of each placeholder that was replaced, repeats included. */
  restored: string[];
  /** The names of those that stayed as text, each once. */
  unresolved: string[];
}

/** Replaces placeholders of every spelling in one pass, so no value is expanded again. */
export function restore(text: string, lookup: Lookup): Restored {
  const restored: string[] = [];
  const unresolved = new Set<string>();
  const result = text.replace(PLACEHOLDER, (placeholder: string, at: number) => {
    const name = nameOf(placeholder);
    const value = lookup(name);
    if (value === undefined) unresolved.add(name);
    else restored.push(name);
    if (value === undefined) return placeholder;
    return isShaped(placeholder) ? value.slice(leadBefore(text, at, value)) : value;
  });
  return { text: result, restored, unresolved: [...unresolved] };
}

/** How much of the value already stands before a shaped placeholder. One letter would be chance. */
function leadBefore(text: string, at: number, value: string): number {
  for (let length = Math.min(LONGEST_LEAD, value.length); length > 1; length--)
    if (text.endsWith(value.slice(0, length), at)) return length;
  return 0;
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
  const earlier = new Map(before.map((finding) => [finding.name, finding]));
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
      const { keys = [], lead } = earlier.get(name) ?? {};
      // Without the lead that was shown, there is no telling where the value begins.
      if (value === undefined || (isShaped(placeholder) && lead === undefined)) {
        foreign.add(placeholder);
        continue;
      }
      const between = line.slice(copied, index);
      const isLed = lead && isShaped(placeholder) && between.endsWith(lead);
      text += (isLed ? between.slice(0, -lead.length) : between) + value;
      if (text.length > limit) return undefined;
      const [start, end] = [text.length - value.length, text.length];
      findings.push({ start, end, name, keys, ...(lead !== undefined && { lead }) });
      copied = index + placeholder.length;
    }
    text += line.slice(copied);
    if (text.length > limit) return undefined;
  }
  return { text, findings, foreign: [...foreign] };
}
