// What a run holds: memory and disk in KiB, and descriptors.
import fs from 'node:fs';
import { connect } from 'node:net';
import { join, relative } from 'node:path';
import { json } from 'node:stream/consumers';
import { root, scratch } from '../../support/cli.js';
import { docker } from '../../support/sandbox.js';

const PROBE = join(import.meta.dirname, 'heap.cjs');
const PROBE_SOCKET = '/dev/shm/heap';

/** Options for a run of a copy of the package whose CLI, gate and keeper each tell of their heap. */
export function withProbes() {
  const copy = scratch();
  for (const part of ['bin', 'dist', 'images', 'Dockerfile', 'package.json'])
    fs.cpSync(join(root, part), join(copy, part), { recursive: true });
  fs.symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  const probe = fs.readFileSync(PROBE, 'utf8').replace(/process\.env\.\w+/, `'${PROBE_SOCKET}'`);
  for (const name of ['gate', 'keeper'])
    fs.appendFileSync(join(copy, 'dist', `${name}.cjs`), `{\n${probe}}`);
  return {
    bin: relative(join(root, 'bin'), join(copy, 'bin', 'agent-vault')),
    env: { NODE_OPTIONS: `--require ${PROBE}`, SOAK_HEAP_SOCKET: join(copy, 'heap') },
  };
}

/** A process or a file may go while it is measured. */
function orZero(measure) {
  try {
    return measure();
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes(error.code)) return 0;
    throw error;
  }
}

const sum = (items, measure) =>
  items.reduce((total, item) => total + orZero(() => measure(item)), 0);
const memoryOf = (pid) =>
  Number(/RssAnon:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
const descriptorsOf = (pid) => fs.readdirSync(`/proc/${pid}/fd`).length;

function sizeOf(path, isLeftOut = () => false) {
  const stats = fs.lstatSync(path);
  if (!stats.isDirectory()) return stats.size / 1024;
  const names = fs.readdirSync(path).filter((name) => !isLeftOut(name));
  return sum(names, (name) => sizeOf(join(path, name), isLeftOut));
}

/** Gives a function that takes one reading of each. */
export async function gaugesOf(user, run, probes) {
  const filters = { label: [`agent-vault.run=${run.id}`] };
  const containers = await docker.listContainers({ filters });
  const [gate, keeper] = ['-gate', '-keeper'].map((end) =>
    containers.find(({ Names }) => Names[0].endsWith(end)),
  );
  const volumes = keeper.Mounts.filter(({ Type }) => Type === 'volume').map(({ Source }) => Source);
  const pidsIn = async ({ Id }) => {
    const { Titles, Processes } = await docker.getContainer(Id).top();
    return Processes.map((row) => row[Titles.indexOf('PID')]);
  };
  // By its first process, since the others come and go.
  const probeIn = async ({ Id }) =>
    `/proc/${(await docker.getContainer(Id).inspect()).State.Pid}/root${PROBE_SOCKET}`;
  const isLog = (name) => /^audit\./.test(name);

  return async () => {
    const reading = {};
    const pids = { CLI: [run.child.pid], gate: await pidsIn(gate), keeper: await pidsIn(keeper) };
    for (const [name, own] of Object.entries(pids)) {
      const socket =
        name === 'CLI' ? probes.env.SOAK_HEAP_SOCKET : await probeIn({ gate, keeper }[name]);
      const { data, young } = await json(connect(socket));
      reading[`${name} heap`] = data;
      reading[`${name} young`] = young;
      reading[`${name} memory`] = sum(own, memoryOf) - young;
      reading[`${name} descriptors`] = sum(own, descriptorsOf);
    }
    const logs = fs.readdirSync(user.vaultDir).filter(isLog);
    return {
      ...reading,
      log: sum(logs, (name) => sizeOf(join(user.vaultDir, name))),
      history: sizeOf(join(user.vaultDir, 'history')),
      'vault folder': sizeOf(user.vaultDir, (name) => name === 'history' || isLog(name)),
      'temporary files': sizeOf(user.tmp),
      volumes: sum(volumes, (path) => sizeOf(path, (name) => name === '.git')),
      repositories: sum([...volumes, user.project], (path) => sizeOf(join(path, '.git'))),
    };
  };
}
