// What shielding a large repository adds to a run's start: the time until the command's first
// output, against a repository with no file. It needs `npm run build` and a Docker engine.
//
//   node test/bench/masks.js [--untracked] [--against=BIN] [FILES...]
//
// With `--against`, it compares the CPU time of a first search with that of another build's bin.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bin, env, FILE_BYTES, newRepository, SECRETS } from './projects.js';

const given = process.argv.slice(2).filter((word) => !word.startsWith('--'));
const against = process.argv.find((word) => word.startsWith('--against='))?.slice(10);
const sizes = given.length > 0 ? given.map(Number) : [10_000, 100_000];
const RUN = ['run', '--isolation=container', '--', 'cat', '.git/HEAD'];
const [COLD_ROUNDS, WARM_ROUNDS] = [3, 9];

/** The milliseconds until the command speaks, and until the run has ended. */
async function timeRun(cwd) {
  const began = performance.now();
  const child = spawn(process.execPath, [bin, ...RUN], {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let [start, stderr] = [0, ''];
  child.stdout.on('data', () => (start ||= performance.now() - began));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(stderr);
  return { start, whole: performance.now() - began };
}

const forget = () => rmSync(join(env.AGENT_VAULT_DIR, 'cache'), { recursive: true, force: true });

/** The milliseconds of CPU that a first run takes on the host, with those of its children. */
function cpuOfFirstRun(program, cwd) {
  forget();
  const args = ['-ec', '"$@"; times', 'sh', process.execPath, program, ...RUN];
  const children = execFileSync('sh', args, { cwd, env, stdio: 'pipe' })
    .toString()
    .trim()
    .split('\n')
    .at(-1);
  const parts = [...children.matchAll(/(\d+)m([\d.]+)s/g)];
  return parts.reduce(
    (sum, [, minutes, seconds]) => sum + 1000 * (60 * minutes + Number(seconds)),
    0,
  );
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
  if (against) {
    const rounds = Array.from({ length: COLD_ROUNDS }, () => ({
      ours: cpuOfFirstRun(bin, folder),
      theirs: cpuOfFirstRun(against, folder),
    }));
    const [ours, theirs] = [median(rounds, 'ours'), median(rounds, 'theirs')];
    console.log(
      `${files.toLocaleString('en')} files, cold: ${ours.toFixed(0)} ms of CPU against ${theirs.toFixed(0)} ms (${(ours / theirs).toFixed(2)}×)`,
    );
    continue;
  }
  const [cold, warm, baseline] = [[], [], []];
  for (let round = 0; round < COLD_ROUNDS; round++) {
    forget();
    cold.push(await timeRun(folder));
  }
  for (let round = 0; round < WARM_ROUNDS; round++) {
    baseline.push(await timeRun(empty));
    warm.push(await timeRun(folder));
  }
  row(files, 'cold', cold, baseline);
  row(files, 'warm', warm, baseline);
}
