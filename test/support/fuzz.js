import fc from 'fast-check';
import { inject } from 'vitest';

/** A property's number of runs. The quick pass plays the first tenth of the same cases. */
export const runsOf = (count) => (inject('pass').isQuick ? Math.ceil(count / 10) : count);

/** A valid message with a few bytes changed, added or cut off. */
export function mutations(sample) {
  const edit = fc.tuple(fc.nat(sample.length - 1), fc.nat(2), fc.uint8Array({ maxLength: 3 }));
  return fc
    .tuple(fc.array(edit, { maxLength: 4 }), fc.option(fc.nat(sample.length), { freq: 2 }))
    .map(([edits, cut]) => {
      let bytes = sample;
      for (const [at, removed, added] of edits)
        bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
      return bytes.subarray(0, cut ?? undefined);
    });
}
