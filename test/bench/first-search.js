// The CPU time of a first search for secret files, against the release's, which ran the detector
// only on files with a usual name. Git has none of the files, so today's runs it on each.
// It needs `npm run build`, and no engine.
//
//   node test/bench/first-search.js [FILES | FOLDER]
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { checkOut, today } from '../release/checkout.js';
import { newRepository, top, values } from './projects.js';

const ROUNDS = 3;
const [given = '100000'] = process.argv.slice(2);

const BEFORE = `
  const [project, vaultDir, ...values] = process.argv.slice(2);
  const mounts = [{ source: project, target: project, readOnly: false }];
  const secrets = new Map(values.map((value, n) => ['key-' + n, value]));
  const run = { project, mounts, secrets, vaultDir, env: process.env, owner: {}, notify() {} };
  const globs = { mask: [], noMask: [] };
  const began = process.cpuUsage();
  const tree = await survey([project], (name) => DEPENDENCY_FOLDERS.has(name));`;
const AFTER = `
  const { user, system } = process.cpuUsage(began);
  console.log(JSON.stringify({ time: (user + system) / 1000, masked: found.length }));`;

const OURS = `
  import { maskerOf } from './src/plugins/placeholder/masker.ts';
  import { Roots } from './src/workspace/mount/roots.ts';
  import { findSecretFiles } from './src/workspace/mount/search.ts';
  import { survey } from './src/workspace/mount/survey.ts';
  import { DEPENDENCY_FOLDERS } from './src/workspace/names.ts';
  ${BEFORE}
  const mounted = { ...run, ...globs, masker: maskerOf(secrets) };
  const found = (await findSecretFiles({ mounted, roots: new Roots(project, mounts), tree }, [])).secret;
  ${AFTER}`;
const RELEASED = `
  import { inspector } from './src/plugins/placeholder/shield/inspect.ts';
  import { DEPENDENCY_FOLDERS } from './src/plugins/placeholder/shield/names.ts';
  import { Roots } from './src/plugins/placeholder/shield/roots.ts';
  import { findSecretFiles } from './src/plugins/placeholder/shield/search.ts';
  import { survey } from './src/plugins/placeholder/shield/survey.ts';
  ${BEFORE}
  const scope = { workspace: run, roots: new Roots(mounts), tree, inspect: inspector(secrets), ...globs };
  const found = await findSecretFiles(scope, []);
  ${AFTER}`;

const release = checkOut();
process.once('exit', () => rmSync(release, { recursive: true, force: true }));

/** Both go in the release's folder, where they find the packages. */
async function programOf(name, contents, resolveDir) {
  const outfile = join(release, `${name}.mjs`);
  const how = { bundle: true, format: 'esm', platform: 'node', packages: 'external' };
  await build({ stdin: { contents, resolveDir }, outfile, ...how });
  return outfile;
}

const programs = [
  await programOf('ours', OURS, today),
  await programOf('released', RELEASED, release),
];
const isBuilt = /^\d+$/.test(given);
const project = isBuilt ? newRepository(Number(given)) : resolve(given);
if (isBuilt) rmSync(join(project, '.git/index'));
// The cache does not trust a file that has only just changed.
await sleep(2500);

function search(program) {
  const vault = join(top, 'searched');
  rmSync(vault, { recursive: true, force: true });
  return JSON.parse(execFileSync(process.execPath, [program, project, vault, ...values]));
}

const rounds = Array.from({ length: ROUNDS }, () => programs.map(search));
const [ours, released] = programs.map(
  (_, n) => rounds.map((round) => round[n]).sort((a, b) => a.time - b.time)[ROUNDS >> 1],
);
console.log(
  `${ours.time.toFixed(0)} ms of CPU against ${released.time.toFixed(0)} ms (${(ours.time / released.time).toFixed(2)}×), ` +
    `${ours.masked} files masked against ${released.masked}`,
);
