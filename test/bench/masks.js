// What shielding a large repository adds to a run's start: the time until the command's first
// output, against a repository with no file. It needs `npm run build` and a Docker engine.
//
//   node test/bench/masks.js [--untracked] [FILES...]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bin, env, FILE_BYTES, newRepository, SECRETS } from './projects.js';

const given = process.argv.slice(2).filter((word) => word !== '--untracked');
const sizes = given.length > 0 ? given.map(Number) : [10_000, 100_000];
const [COLD_ROUNDS, WARM_ROUNDS] = [3, 9];

/** The milliseconds until the command speaks, and until the run has ended. */
async function timeRun(cwd) {
  const began = performance.now();
  const args = [bin, 'run', '--isolation=container', '--', 'cat', '.git/HEAD'];
  const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  let [start, stderr] = [0, ''];
  child.stdout.on('data', () => (start ||= performance.now() - began));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(stderr);
  return { start, whole: performance.now() - began };
}

const median = (runs, field) =>
  runs.map((run) => run[field]).sort((a, b) => a - b)[runs.length >> 1];

function row(files, cache, runs, baseline) {
  const cells = ['start', 'whole'].map((field) => {
    const [time, base] = [median(runs, field), median(baseline, field)];
    const added = ((time / base - 1) * 100).toFixed(0);
    return `${field} ${time.toFixed(0)} ms against ${base.toFixed(0)} ms (${added}% more)`;
  });
  console.log(`${files.toLocaleString('en')} files, ${cache}: ${cells.join(', ')}`);
}

const empty = newRepository(0);
await timeRun(empty);
console.log(`Medians, with ${SECRETS} secrets, one mask and files of ${FILE_BYTES} bytes`);
for (const files of sizes) {
  const folder = newRepository(files);
  // The detector reads only what git does not have.
  if (process.argv.includes('--untracked')) rmSync(join(folder, '.git/index'));
  // The cache does not trust a file that has only just changed.
  await sleep(2500);
  const [cold, warm, baseline] = [[], [], []];
  for (let round = 0; round < COLD_ROUNDS; round++) {
    rmSync(join(env.AGENT_VAULT_DIR, 'cache'), { recursive: true, force: true });
    cold.push(await timeRun(folder));
  }
  for (let round = 0; round < WARM_ROUNDS; round++) {
    baseline.push(await timeRun(empty));
    warm.push(await timeRun(folder));
  }
  row(files, 'cold', cold, baseline);
  row(files, 'warm', warm, baseline);
}
