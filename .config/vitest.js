import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: fileURLToPath(new URL('..', import.meta.url)),
  test: {
    include: ['test/**/*.test.js'],
    // `npm run test:release` runs these alone: the release sweeps the engine by rules of its own.
    exclude: ['test/release/**'],
    globalSetup: ['test/support/global-setup.js'],
    // Vitest's own choice on two cores is one, and scenarios spend much of their time waiting.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // Limits for a hang, not measures of speed: scenarios start real processes and containers.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000 } },
  },
});
