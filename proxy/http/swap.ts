import type { Binding, Place, Service, Swap } from '../types.js';

/** Replaces placeholders in text in which a character is a byte. */
export class Swapper {
  readonly #swaps = new Map<string, Swap>();
  readonly #pattern: RegExp;
  readonly #longest: number;

  constructor(swaps: Swap[]) {
    for (const swap of swaps) {
      this.#swaps.set(swap.placeholder, swap);
      for (const shaped of swap.shaped ?? []) {
        this.#swaps.set(shaped, swap).set(shaped.replace(':', '%3A'), swap);
      }
      if (swap.placeholder !== `__agent-vault.${swap.key}__`) continue;
      // A mask has these where a URL or a JSON string held the value, which its reader decodes.
      for (const form of ['url', 'json'])
        this.#swaps.set(`__agent-vault.${swap.key}.${form}__`, swap);
      // The spelling that `read` shows, which a URL or a form carries percent-encoded.
      for (const [open, colon, close] of [
        ['<', ':', '>'],
        ['%3C', ':', '%3E'],
        ['%3C', '%3A', '%3E'],
      ] as const) {
        this.#swaps.set(`${open}agent-vault${colon}${swap.key}${close}`, swap);
      }
    }
    const placeholders = [...this.#swaps.keys()].sort((a, b) => b.length - a.length);
    this.#longest = placeholders[0]?.length ?? 0;
    const escaped = placeholders.map((text) => text.replace(/[^\w]/g, '\\$&'));
    this.#pattern = new RegExp(escaped.join('|') || '(?!)', 'g');
  }

  /** One pass, so a value is never searched for placeholders. Adds the keys that it uses to `used`. */
  replace(text: string, used: Set<string>, escape: (value: string) => string = String): string {
    return text.replace(this.#pattern, (placeholder) => {
      const swap = this.#swaps.get(placeholder);
      if (!swap) return placeholder;
      used.add(swap.key);
      return asBytes(escape(swap.value));
    });
  }

  /** The swap whose placeholder is all of the text. */
  whole(text: string): Swap | undefined {
    return this.#swaps.get(text);
  }

  /** Where text that more will follow can be cut without cutting a placeholder. */
  safeEnd(text: string): number {
    const tail = Math.max(0, text.length - this.#longest + 1);
    const whole = [...text.matchAll(this.#pattern)]
      .map((match) => ({ start: match.index, end: match.index + match[0].length }))
      .filter(({ end }) => end > tail);
    const placeholders = [...this.#swaps.keys()];
    for (let at = tail; at < text.length; at++) {
      const rest = text.slice(at);
      if (whole.some(({ start, end }) => start < at && at < end)) continue;
      if (placeholders.some((p) => p.length > rest.length && p.startsWith(rest))) return at;
    }
    return text.length;
  }
}

/** Text as its UTF-8 bytes, one to a character, which is how Node writes a header. */
export function asBytes(text: string): string {
  return /^[ -~]*$/.test(text) ? text : Buffer.from(text).toString('latin1');
}

const swappers = new WeakMap<object, Partial<Record<Place, Swapper>>>();

/** The swapper for one place in a service's requests, if it has any substitution there. */
export function substitutionsIn(place: Place, service: Service | undefined): Swapper | undefined {
  const swaps = service?.substitutions.filter((substitution) => substitution.in.includes(place));
  return service && swaps?.length ? remember(service, place, swaps) : undefined;
}

export function swapperOf(binding: Binding): Swapper {
  return remember(binding, 'header', [binding]);
}

function remember(owner: object, place: Place, swaps: Swap[]): Swapper {
  const known = swappers.get(owner) ?? {};
  swappers.set(owner, known);
  return (known[place] ??= new Swapper(swaps));
}
