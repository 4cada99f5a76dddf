// A service's `rate` and `budget`, as they are written.
import * as v from 'valibot';
import type { Rate } from '../../proxy/types.js';
import { Failure } from '../errors.js';

/** The proxy remembers the time of each request of a period. */
const HIGHEST_RATE = 1_000_000;
const RATE = /^(\d+) *\/ *(?:(s|sec|second)|(m|min|minute)|(h|hr|hour)|(d|day))$/i;
const PERIODS_MS = [1000, 60_000, 3_600_000, 86_400_000];
const RATE_FORM = 'must look like 60/min: 1 to 1000000 requests, by s, min, hour or day';
const BUDGET_FORM = 'must be a whole number of requests, 0 or more';

export const rate = v.pipe(
  v.string(RATE_FORM),
  v.transform((text): Rate => {
    const [, count, ...units] = RATE.exec(text) ?? [];
    return { text, count: Number(count), periodMs: PERIODS_MS[units.findIndex(Boolean)] ?? 0 };
  }),
  v.check(({ count }) => count >= 1 && count <= HIGHEST_RATE, RATE_FORM),
);

export const budget = v.pipe(
  v.union([v.number(), v.string()], BUDGET_FORM),
  v.check((given) => /^\d{1,15}$/.test(String(given)), BUDGET_FORM),
  v.transform(Number),
);

/** Those that are set, as the file has them. */
export function writtenLimits(limits: { rate?: Rate | null; budget?: number | null }) {
  return {
    ...(limits.rate && { rate: limits.rate.text }),
    ...(typeof limits.budget === 'number' && { budget: limits.budget }),
  };
}

export function limitsFromFlags(rateFlag: string | undefined, budgetFlag: string | undefined) {
  const flags = v.object({ rate: v.optional(rate), budget: v.optional(budget) });
  const result = v.safeParse(flags, { rate: rateFlag, budget: budgetFlag });
  if (result.success) return writtenLimits(result.output);
  const [issue] = result.issues;
  const message = `--${v.getDotPath(issue) ?? ''} ${issue.message}`;
  throw new Failure('USAGE', message, 'See: agent-vault service add --help');
}
