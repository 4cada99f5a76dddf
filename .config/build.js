// Builds dist/: the program, the library, and what runs in our containers.
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { INLINED, licencesOf } from './inlining.js';
import { buildProgram } from './program.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

// Type declarations are tsc's, and slow to make, so they stay.
await mkdir('dist', { recursive: true });
for (const name of await readdir('dist')) {
  if (name !== 'types') await rm(join('dist', name), { recursive: true });
}

const { dependencies } = JSON.parse(await readFile('package.json', 'utf8'));
const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  logLevel: 'error',
  metafile: true,
  external: [...Object.keys(dependencies).filter((name) => !INLINED.includes(name)), 'typescript'],
};

/** A run needs the program's plugins, and those who only want envelopes need none of it. */
const runInProgram = {
  name: 'run-in-program',
  setup: (bundler) =>
    bundler.onLoad({ filter: /src.run.start\.ts$/ }, () => ({
      contents: `import { createRequire } from 'node:module';
        export const startRun = (options) => createRequire(import.meta.url)('./run/start.cjs').startRun(options);`,
    })),
};

const builds = await Promise.all([
  buildProgram(common),
  build({
    ...common,
    entryPoints: ['src/index.ts', 'src/plugins/envelope/index.ts'],
    format: 'esm',
    splitting: true,
    plugins: [runInProgram],
    outbase: '.',
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
  }),
  // These run in containers that hold no packages.
  build({
    ...common,
    entryPoints: {
      gate: 'firewall/gate.ts',
      keeper: 'firewall/keeper/main.ts',
      courier: 'firewall/courier.ts',
    },
    format: 'cjs',
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
  }),
]);

await writeFile('dist/INLINED-LICENSES.txt', await licencesOf(builds));
