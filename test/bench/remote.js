// How many round trips a start costs on a remote engine: test/testbed remote node test/bench/remote.js [MS] [ROUNDS]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startWire } from '../engines/wire.js';

const [delay = 50, rounds = 9] = process.argv.slice(2).map(Number);
const cli = fileURLToPath(new URL('../../bin/agent-vault.js', import.meta.url));
const home = mkdtempSync(join(tmpdir(), 'agent-vault-bench-'));
const cwd = join(home, 'project');
const env = { PATH: process.env.PATH, HOME: home };
const median = (all) => all.toSorted((a, b) => a - b)[all.length >> 1];

/** Milliseconds until the command speaks, and until the run has ended. */
async function time(args, wire) {
  const began = performance.now();
  const child = spawn(process.execPath, [cli, ...args], {
    cwd,
    env: { ...env, ...wire.env },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  let runs;
  child.stdout.on('data', () => (runs ??= performance.now() - began));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`${args.join(' ')} ended with ${status}`);
  return { runs, ended: performance.now() - began };
}

mkdirSync(cwd);
for (let n = 0; n < 100; n++) writeFileSync(join(cwd, `file-${n}`), `${n}\n`);
const git = (...args) => execFileSync('git', args, { cwd, env, stdio: 'ignore' });
git('init');
git('add', '.');
git('-c', 'user.name=a', '-c', 'user.email=a@example.com', 'commit', '-m', 'Files');

for (const kind of ['ssh', 'tls']) {
  const wires = [await startWire(kind), await startWire(kind, delay)];
  await time(['start', 'echo'], wires[0]);
  const pairs = [];
  for (let n = 0; n < rounds; n++)
    pairs.push([await time(['start', 'echo'], wires[0]), await time(['start', 'echo'], wires[1])]);
  for (const until of ['runs', 'ended']) {
    const [near, far] = [0, 1].map((side) => median(pairs.map((pair) => pair[side][until])));
    const trips = ((far - near) / delay).toFixed(0);
    console.log(`${kind}, until ${until}: ${near | 0} ms, ${far | 0} ms, ${trips} round trips`);
  }
  await time(['state', 'remove', '--yes'], wires[0]);
  for (const wire of wires) wire.close();
}
rmSync(home, { recursive: true });
