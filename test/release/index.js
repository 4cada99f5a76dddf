// Holds today's build to the release: its own tests run on our build, and we open what it stores.
// Words on the command line choose among the files, and `--all` adds its slow tests of containers.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkOut, hasRelease, RELEASE, today } from './checkout.js';
import { EXCEPTIONS } from './exceptions.js';

/** Its other files test only its own modules, or need a real agent or an installed package. */
const QUICK = [
  'cli/usage',
  'envelope/{format,library,lock,programs,secrets,unlock}',
  'placeholder/{read-write,scan}',
  'run/*',
  'services/*',
  'vault/{commands,durability,import,prompt,set,store}',
];
const SLOW = ['sandbox/{container,crashes,engine,users}', 'shield/sandbox'];

/** Its `src` stays, for the helpers that its tests import. So its reader checks what we store. */
function putTodaysBuildIn(folder) {
  for (const part of ['bin', 'dist', 'images', 'Dockerfile', 'package.json']) {
    rmSync(join(folder, part), { recursive: true, force: true });
    cpSync(join(today, part), join(folder, part), { recursive: true });
  }
  writeFileSync(join(folder, 'src/index.ts'), "export * from '../dist/src/index.js';\n");
}

function makeExceptions(folder) {
  const page = readFileSync(join(today, 'docs/moving.md'), 'utf8');
  const upgrading = /^## Upgrading$(.*?)^## /ms.exec(page)[1].replace(/\s+/g, ' ');
  for (const { listed, file, edits } of EXCEPTIONS) {
    if (!upgrading.includes(listed))
      throw new Error(`docs/moving.md does not say, under Upgrading: ${listed}`);
    const path = join(folder, 'test', `${file}.test.js`);
    for (const [before, after] of edits) {
      const pieces = readFileSync(path, 'utf8').split(before);
      if (pieces.length !== 2) throw new Error(`${file} must have this exactly once: ${before}`);
      writeFileSync(path, pieces.join(after));
    }
  }
}

function runTests(folder, args, all) {
  const files = all ? [...QUICK, ...SLOW] : QUICK;
  const own = {
    include: [
      ...files.map((name) => `test/${name}.test.js`),
      join(today, 'test/release/*.test.js'),
    ],
    exclude: [],
    // The release's tests count on a process for each file.
    isolate: true,
    testNamePattern: all ? undefined : '^(?!in a container)',
    // Its tests of `startRun` would log to the vault of whoever runs them.
    env: { HOME: folder },
    globalSetup: [join(today, 'test/support/global-setup.js')],
  };
  const config = join(folder, 'vitest.config.js');
  writeFileSync(
    config,
    `import base from ${JSON.stringify(join(today, '.config/vitest.js'))};
    const provide = { pass: { ...base.test.provide.pass, isQuick: false } };
    export default { root: ${JSON.stringify(folder)}, test: { ...base.test, ...${JSON.stringify(own)}, provide } };`,
  );
  const vitest = [join(today, 'node_modules/vitest/vitest.mjs'), 'run', '--config', config];
  return spawnSync(process.execPath, [...vitest, ...args], { cwd: today, stdio: 'inherit' }).status;
}

if (hasRelease()) {
  const args = process.argv.slice(2).filter((arg) => arg !== '--all');
  execFileSync(process.execPath, ['.config/build.js'], { cwd: today, stdio: 'inherit' });
  const folder = checkOut();
  try {
    putTodaysBuildIn(folder);
    makeExceptions(folder);
    process.exitCode = runTests(folder, args, process.argv.includes('--all')) ?? 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
} else {
  console.log(`SKIPPED: this checkout lacks commit ${RELEASE}. Try: git fetch --unshallow`);
}
