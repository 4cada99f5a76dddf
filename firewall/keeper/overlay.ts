// Laying some fields over a JSON file's.
export type Fields = Record<string, unknown>;

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** `before` is what was laid over it last time. What of that is not laid now, goes. */
export function overlay(base: Fields, laid: Fields, before?: unknown): Fields {
  const earlier = new Map(Object.entries(isFields(before) ? before : {}));
  const [result, fresh] = [new Map(Object.entries(base)), new Map(Object.entries(laid))];
  for (const name of new Set([...earlier.keys(), ...fresh.keys()])) {
    const [own, now, then] = [result.get(name), fresh.get(name), earlier.get(name)];
    const isNested = isFields(own) && isFields(now ?? then);
    const next = isNested ? overlay(own, isFields(now) ? now : {}, then) : now;
    const isGone = !fresh.has(name) && Object.keys(isFields(next) ? next : {}).length === 0;
    if (isGone) result.delete(name);
    else result.set(name, next);
  }
  return Object.fromEntries(result);
}
