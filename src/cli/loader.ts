// Runs a program of dist/ from V8's compiled form of it, which the build saves. Compiling takes a
// quarter of a short command's time, and Node 20 has no such cache of its own.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

/** Agents call these often, so a small program has them alone. They may ask no other plugin for a hook. */
export const QUICK = ['has', 'read', 'write'];

/** These use far more of the program than the others, so they have a larger cache of it. */
const RUNS = ['run', 'start', 'vault'];

type Entries = Record<string, (() => unknown) | undefined>;

let [name, cacheName] = ['program', 'program'];
let loaded: { script: Script; entries: Entries } | undefined;

// Any other Node compiles for itself. Nothing is cached at run time, where an agent could plant it.
const cachePath = () => join(__dirname, `${cacheName}.${process.version}-${process.arch}.cache`);

/** Comes before any entry: a process has one program, or it would have two of each class. */
export function chooseFor(command = ''): void {
  if (loaded) return;
  if (QUICK.includes(command)) name = cacheName = 'quick';
  else if (RUNS.includes(command)) cacheName = 'runs';
}

function load() {
  const [filename, cache] = [join(__dirname, `${name}.cjs`), cachePath()];
  // The build escapes all but ASCII, and Latin-1 is the quickest to read.
  const script = new Script(readFileSync(filename, 'latin1'), {
    // The cache keeps this name, so it must not tell where the package was built.
    filename: `agent-vault/dist/${name}.cjs`,
    cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
  });
  const entries: Entries = {};
  (script.runInThisContext() as (...scope: unknown[]) => void)(entries, require, filename);
  return { script, entries };
}

/** Runs one of the program's modules, and gives its exports. */
export function entry(module: string): unknown {
  const run = (loaded ??= load()).entries[module];
  if (!run) throw new Error(`dist/${name}.cjs lacks ${module}`);
  return run();
}

/** Saves every function that has run so far. */
export function saveCache(): void {
  if (loaded) writeFileSync(cachePath(), loaded.script.createCachedData());
}
