import fc from 'fast-check';
import { runsOf } from '../support/fuzz.js';

export const check = (property, numRuns = 500) =>
  fc.assert(property, { seed: 1, numRuns: runsOf(numRuns) });

/** Text made of these pieces, in any order. */
export const textOf = (pieces, maxLength = 12) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(''));

export const cuts = fc.array(fc.nat(), { maxLength: 8 });

export function cutAt(bytes, places) {
  const ends = [...places.map((at) => at % (bytes.length + 1)), bytes.length].sort((a, b) => a - b);
  return ends.map((end, n) => bytes.subarray(ends[n - 1] ?? 0, end));
}
