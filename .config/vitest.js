import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { ForksFirst } from '../test/support/order.js';
import { findPass } from '../test/support/pass.js';

const pass = await findPass();
const cores = availableParallelism();

export default defineConfig({
  root: fileURLToPath(new URL('..', import.meta.url)),
  test: {
    include: ['test/**/*.test.js'],
    // `npm run test:release` runs these alone: the release sweeps the engine by rules of its own.
    exclude: ['test/release/**'],
    globalSetup: ['test/support/global-setup.js'],
    provide: { pass },
    tags: [
      {
        name: 'heavy',
        description: "Slow by nature: a rare case of the sandbox's machinery, or a big client",
        skip: pass.isQuick,
      },
    ],
    // Tests spend much of their time waiting, but containers become unsteady on a crowded machine.
    maxWorkers: pass.hasEngine ? Math.max(2, cores - 1) : cores + 1,
    // A process for each file costs most of a second, which matters only where the tests are short.
    isolate: pass.hasEngine,
    sequence: pass.hasEngine ? {} : { sequencer: ForksFirst },
    // Limits for a hang, not measures of speed: scenarios start real processes and containers.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000 } },
  },
});
