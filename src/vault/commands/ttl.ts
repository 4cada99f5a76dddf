import { Failure } from '../../errors.js';

const SECONDS = { d: 86_400, h: 3600, m: 60, s: 1 };

/** `15m` is 900. A bare number counts seconds. */
export function parseTtl(text: string): number {
  const [, count, unit = 's'] =
    /^(\d{1,7}) ?(?:(s)(?:ec)?|(m)(?:in)?|(h)|(d))?$/.exec(text)?.filter(Boolean) ?? [];
  if (Number(count) > 0) return Number(count) * SECONDS[unit as keyof typeof SECONDS];
  throw new Failure(
    'USAGE',
    '--ttl must be a whole number above 0, and a unit',
    'For example: 90s, 15m, 8h or 1d',
  );
}

export function formatTtl(seconds: number): string {
  const [unit, size] = Object.entries(SECONDS).find(([, one]) => seconds % one === 0) ?? ['s', 1];
  return `${seconds / size}${unit}`;
}
