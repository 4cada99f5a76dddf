// The processor time of each process that a run's bytes pass through, on Linux.
import { readdirSync, readFileSync } from 'node:fs';
import { run } from './rig.js';

const TICK_MS = 10;

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** The fields after the name, which may hold spaces. */
const stat = (pid) => read(pid, 'stat').split(') ').at(-1).split(' ').map(Number);
const parentOf = (pid) => stat(pid)[1];
const own = (pid) => (stat(pid)[11] + stat(pid)[12]) * TICK_MS;
const ofChildren = (pid) => (stat(pid)[13] + stat(pid)[14]) * TICK_MS;

/** Gives a function that says how many milliseconds each has spent since. */
export async function spentBy(api, { pid: proxy, ask }) {
  const runId = (await ask('echo $AGENT_VAULT_RUN')).slice(1, -1);
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const clocks = { API: () => own(api), proxy: () => own(proxy) };
  const docker = async (...args) => (await run('docker', args)).stdout.split('\n').filter(Boolean);
  const containers = await docker('ps', '-q', '--filter', `label=agent-vault.run=${runId}`);
  let shell = all.find((pid) => parentOf(pid) === proxy);
  for (const container of containers) {
    const [line] = await docker('inspect', '-f', '{{.State.Pid}} {{.Name}}', container);
    const first = parseInt(line);
    if (line.includes('gate')) {
      const gate = all.find((pid) => parentOf(pid) === first);
      const daemon = all.find((pid) => read(pid, 'comm') === 'dockerd\n');
      clocks.gate = () => own(gate);
      clocks.engine = () => own(daemon) + own(parentOf(first));
    } else shell = first;
  }
  clocks.client = () => ofChildren(shell);
  const before = Object.entries(clocks).map(([who, clock]) => [who, clock()]);
  return () => Object.fromEntries(before.map(([who, then]) => [who, clocks[who]() - then]));
}
