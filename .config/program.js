// Builds the two CLIs and the runs of `startRun` as one CommonJS file, which starts much sooner than
// many ES modules. Each module in it runs only when it is first asked for. A second, small one has
// only the commands that agents call often.
import { existsSync } from 'node:fs';
import { copyFile, mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path/posix';
import { build } from 'esbuild';
import { parse } from 'yaml';
import { writeCaches } from './caches.js';
import { standIns } from './inlining.js';

const LOADER = 'dist/loader.cjs';
const require = createRequire(import.meta.url);

/** Gives esbuild's result. */
export async function buildProgram(common) {
  const plugins = (await readdir('src/plugins')).map((name) => `src/plugins/${name}`);
  const folders = ['commands', ...plugins.flatMap((p) => [`${p}/commands`, `${p}/hooks`])];
  const entries = [
    'src/cli/main',
    'src/cli/help',
    'src/cli/plugins',
    'src/run/start',
    'src/project/exposure',
    ...(await Promise.all(folders.map(modulesIn))).flat(),
  ];
  await build({ ...common, entryPoints: ['src/cli/loader.ts'], format: 'cjs', outfile: LOADER });
  const { QUICK } = require(`../${LOADER}`);
  const isQuick = (name) =>
    name.startsWith('src/cli/') || QUICK.includes(/(?:^|\/)commands\/(.*)/.exec(name)?.[1]);
  const [result] = await Promise.all([
    bundle(common, entries, 'dist/program.cjs'),
    bundle(common, entries.filter(isQuick), 'dist/quick.cjs'),
  ]);

  // oclif finds each command and hook by a file of its own.
  for (const name of entries) {
    const folder = dirname(`dist/${name}`);
    await mkdir(folder, { recursive: true });
    const line = `module.exports = require('${relative(`/${folder}`, `/${LOADER}`)}').entry('${name}');\n`;
    await writeFile(`dist/${name}.cjs`, line);
  }
  for (const plugin of plugins) {
    await copyFile(`${plugin}/plugin.json`, `dist/${plugin}/plugin.json`);
  }
  const catalog = parse(await readFile('src/services/catalog.yaml', 'utf8'));
  await writeFile('dist/catalog.json', JSON.stringify(catalog));
  await writeManifests();
  await writeCaches();
  return result;
}

async function bundle(common, entries, outfile) {
  const result = await build({
    ...common,
    stdin: {
      contents: entries.map((name) => `exports['${name}'] = () => require('./${name}');`).join(''),
      resolveDir: '.',
    },
    format: 'cjs',
    // A script that is run from V8's cache cannot use import().
    supported: { 'dynamic-import': false },
    plugins: [standIns],
    // To wrap it as it is loaded would copy the whole text once more.
    banner: {
      js: `(function (exports, require, __filename) {
'use strict'; const _url = require('node:url').pathToFileURL(__filename).href;`,
    },
    footer: { js: '})' },
    define: { 'import.meta.url': '_url' },
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: 'none',
    lineLimit: 200,
    outfile,
  });
  // The loader reads only ASCII, and esbuild escapes all but regular expressions.
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  await writeFile(outfile, (await readFile(outfile, 'utf8')).replace(/[\x80-\uffff]/g, escape));
  return result;
}

async function modulesIn(folder) {
  const files = existsSync(folder) ? await readdir(folder, { recursive: true }) : [];
  return files
    .filter((file) => file.endsWith('.ts'))
    .map((file) => join(folder, file.slice(0, -3).replaceAll('\\', '/')));
}

/** With no manifest, oclif loads every command at each start. */
async function writeManifests() {
  const { loadPlugins } = require('../dist/src/cli/plugins.cjs');
  for (const plugin of await loadPlugins('agent-vault')) {
    await writeFile(`${plugin.root}/oclif.manifest.json`, JSON.stringify(plugin.manifest));
  }
}
