import { describe, test } from 'vitest';
import { canHaveDay } from './developer.js';

/**
 * A test whose steps share a developer and a run. A step that fails is named, and the later ones are
 * still tried, so one run shows every stumble.
 */
export function part(name, body, isPossible = true) {
  test(name, { timeout: 900_000, skip: !isPossible }, async () => {
    const stumbles = [];
    await body((task, attempt) =>
      attempt().catch((error) => {
        error.message = `${task}: ${error.message}`;
        stumbles.push(error);
      }),
    );
    if (stumbles.length > 0) throw new AggregateError(stumbles);
  });
}

export const day = describe.skipIf(!canHaveDay);
