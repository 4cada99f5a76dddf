import { build } from 'esbuild';
import { root } from './cli.js';

/** Packages in CommonJS need these, which a module lacks. */
const AS_IN_COMMON_JS =
  'const require = (await import("node:module")).createRequire(import.meta.url), __dirname = ".";';

/** Writes a program with all its packages in it, so that a sandbox can run it. `.mjs` makes a module. */
export async function bundle(outfile, contents, resolveDir = root) {
  const how = outfile.endsWith('.mjs') && { format: 'esm', banner: { js: AS_IN_COMMON_JS } };
  await build({ stdin: { contents, resolveDir }, bundle: true, platform: 'node', outfile, ...how });
}
