// What a copy of the project costs. It needs `npm run build`, Linux and a Docker engine.
//
//   node test/bench/copy.js [first] [again] [scale] [large] [save]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { bin, env, newRepository, top } from './projects.js';

const [ROUNDS, SAVES, IDLE_MS] = [7, 41, Number(process.env.BENCH_IDLE_S ?? 300) * 1000];
const wanted = (name) => process.argv.length === 2 || process.argv.includes(name);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const sh = (script, cwd) => execFileSync('sh', ['-ec', script], { cwd, encoding: 'utf8' }).trim();
const ms = (time) => `${Math.round(time).toLocaleString('en')} ms`;

/** Starts a run whose command does each line that it is sent, and times it until the command speaks. */
async function begin(cwd) {
  const began = performance.now();
  const script = 'echo $AGENT_VAULT_RUN; while read -r line; do eval "$line"; done';
  const args = ['run', '--isolation=container', '--workspace=copy', '--', 'sh', '-c', script];
  const flags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
  const child = spawn(process.execPath, [...flags, bin, ...args], { cwd, env });
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const { value: id } = await lines.next();
  const start = performance.now() - began;
  if (!id) throw new Error(stderr);
  const pids = [child.pid, sh(`docker inspect -f {{.State.Pid}} agent-vault-${id}-keeper`)];
  const proc = (name) => pids.map((pid) => fs.readFileSync(`/proc/${pid}/${name}`, 'utf8'));
  return {
    id,
    start,
    say: (line) => child.stdin.write(`${line}\n`),
    hear: () => lines.next(),
    /** Of this process, and of the keeper. */
    peakMb: () => proc('status').map((text) => Math.round(/VmHWM:\s*(\d+)/.exec(text)[1] / 1024)),
    cpuMs: () =>
      proc('stat').map((text) =>
        text
          .split(') ')[1]
          .split(' ')
          .slice(11, 15)
          .reduce((sum, ticks) => sum + ticks * 10, 0),
      ),
    async end() {
      const ending = performance.now();
      child.stdin.end();
      if ((await once(child, 'close'))[0] !== 0) throw new Error(stderr);
      return performance.now() - ending;
    },
  };
}

async function timeStart(cwd) {
  const run = await begin(cwd);
  const result = { start: run.start, peakMb: run.peakMb(), end: await run.end() };
  // The engine goes on removing a large copy, which must not slow what is measured next.
  while (sh(`docker volume ls -q --filter label=agent-vault.copy=${run.id}`)) await sleep(100);
  sh('sync');
  return result;
}

/** The same files into a new volume, unmasked. Making and removing its container is not timed. */
function timeTar(cwd) {
  const image = sh('docker image ls -q agent-vault/gate | head -n 1');
  const container = sh(`docker create -v /workspace --network none ${image}`);
  const began = performance.now();
  sh(`tar -c . | docker cp - ${container}:/workspace`, cwd);
  const time = performance.now() - began;
  sh(`docker rm -v ${container}; sync`);
  return time;
}

async function first(name, folder, empty) {
  const [ours, idle, tar] = [[], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push((await timeStart(folder)).start);
    idle.push((await timeStart(empty)).start);
    tar.push(timeTar(folder));
  }
  const [whole, base] = [median(ours), median(tar)];
  const added = whole - median(idle);
  console.log(
    `${name}: a start takes ${ms(whole)}, ${ms(added)} more than with no file. tar into docker cp takes ${ms(base)}: ${(added / base).toFixed(2)}×, or ${(whole / base).toFixed(2)}× with all of the start`,
  );
}

/** `start` on a project whose copy is at rest, until its command speaks and until it has ended. */
async function again(folder) {
  const bare = join(top, 'bare');
  fs.mkdirSync(bare);
  const time = async (cwd) => {
    const began = performance.now();
    const child = spawn(process.execPath, [bin, 'start', 'echo'], { cwd, env });
    child.stdin.end();
    const [spoke, closed] = [once(child.stdout, 'data'), once(child, 'close')];
    const start = await spoke.then(() => performance.now() - began);
    if ((await closed)[0] !== 0) throw new Error('start failed');
    return [start, performance.now() - began];
  };
  const [ours, idle] = [[], []];
  for (let round = 0; round <= 2 * ROUNDS + 1; round++) {
    ours.push(await time(folder));
    idle.push(await time(bare));
  }
  for (const [n, what] of ['until its command runs', 'in all'].entries()) {
    const [full, none] = [ours, idle].map((runs) => median(runs.slice(1).map((run) => run[n])));
    console.log(
      `a second start on 10,000 files and their repository takes ${ms(full)} ${what}, and on an empty folder ${ms(none)}: ${(full / none).toFixed(2)}×`,
    );
  }
  execFileSync(process.execPath, [bin, 'state', 'remove', '--all', '--yes'], { env });
}

async function scale(small, empty) {
  const large = newRepository(100_000, true);
  const times = [[], [], []];
  for (let round = 0; round < 3; round++)
    for (const [n, folder] of [large, small, empty].entries())
      times[n].push(await timeStart(folder));
  const [big, little, none] = times.map((runs) => median(runs.map(({ start }) => start)));
  console.log(
    `100,000 files: a start takes ${ms(big)}, ${(big / little).toFixed(1)}× that of 10,000, or ${((big - none) / (little - none)).toFixed(1)}× without an empty one's. The end takes ${ms(median(times[0].map(({ end }) => end)))}`,
  );
  const run = await begin(large);
  await sleep(5000);
  const before = run.cpuMs();
  await sleep(IDLE_MS);
  const shares = run
    .cpuMs()
    .map((time, n) => `${(((time - before[n]) / IDLE_MS) * 100).toFixed(2)}%`);
  console.log(
    `idle for ${IDLE_MS / 1000} s on them, here and in the keeper: ${shares.join(' and ')} of a core, at a peak of ${run.peakMb().join(' and ')} MB`,
  );
  await run.end();
}

async function large(empty) {
  const run = await begin(empty);
  const timed = async (work) => {
    const began = performance.now();
    await work();
    return ms(performance.now() - began);
  };
  sh('head -c 1000000000 /dev/urandom >../large', empty);
  const inward = await timed(async () => {
    fs.renameSync(join(top, 'large'), join(empty, 'in'));
    run.say('until [ -e in ]; do sleep 0.05; done; echo');
    await run.hear();
  });
  const outward = await timed(async () => {
    run.say('mv in out');
    while (!fs.existsSync(join(empty, 'out'))) await sleep(50);
  });
  console.log(
    `1 GB: in ${inward}, out ${outward}, at a peak of ${run.peakMb().join(' MB here and ')} MB in the keeper`,
  );
  await run.end();
  fs.rmSync(join(empty, 'out'));
}

async function save(folder) {
  const run = await begin(folder);
  const [inward, outward] = [[], []];
  const holds = (name, n) =>
    fs.existsSync(join(folder, name)) && fs.readFileSync(join(folder, name), 'utf8') === `${n}\n`;
  for (let n = 0; n < SAVES; n++) {
    run.say(`until grep -qsx ${n} in; do sleep 0.005; done; echo`);
    await sleep(200);
    let began = performance.now();
    fs.writeFileSync(join(folder, 'in'), `${n}\n`);
    await run.hear();
    inward.push(performance.now() - began);
    await sleep(200);
    began = performance.now();
    run.say(`echo ${n} >out`);
    while (!holds('out', n)) await sleep(2);
    outward.push(performance.now() - began);
  }
  const tell = (times) => `${ms(median(times))} (at most ${ms(Math.max(...times))})`;
  console.log(
    `a saved file among 10,000 is seen inside after ${tell(inward)}, and outside after ${tell(outward)}`,
  );
  await run.end();
}

const [empty, small] = [newRepository(0, true), newRepository(10_000, true)];
await timeStart(empty);
if (wanted('first')) {
  await first('10,000 files and their repository', small, empty);
  fs.renameSync(join(small, '.git'), join(top, 'aside'));
  await first('10,000 files with no git', small, empty);
  fs.renameSync(join(top, 'aside'), join(small, '.git'));
}
if (wanted('again')) await again(small);
if (wanted('save')) await save(small);
if (wanted('large')) await large(empty);
if (wanted('scale')) await scale(small, empty);
