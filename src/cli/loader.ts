// Runs dist/program.cjs from V8's compiled form of it, which the build saves. Compiling takes a
// quarter of a short command's time, and Node 20 has no such cache of its own.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'program.cjs');
// Any other Node compiles for itself. Nothing is cached at run time, where an agent could plant it.
const cache = join(__dirname, `program.${process.version}-${process.arch}.cache`);

// The build escapes all but ASCII, and Latin-1 is the quickest to read.
const source = `(function (exports, require, __filename) {${readFileSync(filename, 'latin1')}\n})`;
const script = new Script(source, {
  // The cache keeps this name, so it must not tell where the package was built.
  filename: 'agent-vault/dist/program.cjs',
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});

/** For each of the program's entries, a function that runs it and gives its exports. */
export const entries: Record<string, () => unknown> = {};
(script.runInThisContext() as (...scope: unknown[]) => void)(entries, require, filename);

/** Saves every function that has run so far. */
export function saveCache(): void {
  writeFileSync(cache, script.createCachedData());
}
