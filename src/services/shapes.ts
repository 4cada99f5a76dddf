// Placeholders for clients that check a key's shape before they send it.
import { envPlaceholder, shapedPlaceholder } from '../vault/placeholders.js';

export interface KeyShape {
  key: string;
  startsWith?: string[] | null | undefined;
  /** For a shape that leaves no room for a name. Only variables have it: a mask could not be restored. */
  placeholder?: string | null | undefined;
}

const DIGITS = '#:';

const asText = (start: string) => (start === DIGITS ? '0:' : start);

/** The longest of `starts` that a value has. So a live key never passes for a test key. */
export function leadOf(starts: string[], value: string): string {
  const leads = starts
    .map((start) => (start === DIGITS ? /^\d{1,16}:/.exec(value)?.[0] : start) ?? '')
    // The lead is shown, so it must not be most of the secret.
    .filter((lead) => value.startsWith(lead) && lead.length * 2 <= value.length);
  return leads.sort((a, b) => b.length - a.length)[0] ?? '';
}

export class Shapes {
  readonly #starts = new Map<string, string[]>();
  readonly #fixed = new Map<string, string>();

  constructor(
    shapes: KeyShape[],
    private readonly values: ReadonlyMap<string, string> = new Map(),
  ) {
    for (const { key, startsWith, placeholder } of shapes) {
      if (placeholder) this.#fixed.set(key, placeholder);
      const value = values.get(key);
      // A mask may name a value by any of its keys.
      const kin = [...values].flatMap(([other, same]) => (same === value ? other : []));
      for (const one of startsWith ? new Set([key, ...kin]) : []) {
        // Two underscores end such a placeholder.
        if (one.includes('--')) continue;
        this.#starts.set(one, [...(this.#starts.get(one) ?? []), ...(startsWith ?? [])]);
      }
    }
  }

  /** What a variable holds. */
  placeholder(key: string): string {
    const fixed = this.#fixed.get(key);
    if (fixed !== undefined) return fixed;
    return this.#starts.has(key) ? shapedPlaceholder(key, this.#lead(key)) : envPlaceholder(key);
  }

  /** With every lead, since the value may have changed after a variable was set. */
  spellings(key: string): string[] {
    const starts = this.#starts.get(key);
    const leads = starts ? ['', this.#lead(key), ...starts.map(asText)] : [];
    const shaped = [...new Set(leads)].map((lead) => shapedPlaceholder(key, lead));
    return shaped.concat(this.#fixed.get(key) ?? []);
  }

  leads(): Map<string, string> {
    return new Map([...this.#starts.keys()].map((key) => [key, this.#lead(key)]));
  }

  #lead(key: string): string {
    const [starts = [], value] = [this.#starts.get(key), this.values.get(key)];
    return value === undefined ? asText(starts[0] ?? '') : leadOf(starts, value);
  }
}
