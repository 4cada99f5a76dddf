import { basename } from 'node:path';
import type { Changes } from './changes.js';
import type { Roots } from './roots.js';
import type { SecretFile } from './search.js';

const DOTENV = /^\.env\b|\.env$/i;

export function* startNotices(
  masked: SecretFile[],
  committed: SecretFile[],
  roots: Roots,
): Generator<string> {
  const list = (files: SecretFile[]) => roots.list(files.map(({ path }) => path));
  if (masked.length > 0) yield `masked ${list(masked)}${howToImport(masked, roots)}`;
  if (committed.length > 0)
    yield `WARNING: not masked, since the agent can read the same from git: ${list(committed)}`;
}

function howToImport(masked: SecretFile[], roots: Roots): string {
  const unvaulted = masked
    .filter(({ content }) => content?.findings.some(({ keys }) => keys.length === 0))
    .map(({ path }) => path);
  if (unvaulted.length === 0) return '';
  const dotenv = unvaulted.find((path) => DOTENV.test(basename(path)));
  const command = dotenv ? `import ${quoted(roots.name(dotenv))}` : 'set KEY';
  return `. A secret that is not in the vault cannot be used. Add it with: agent-vault ${command}`;
}

/** The agent chooses names, and the user may paste this one into a shell. */
function quoted(name: string): string {
  const path = name.startsWith('-') ? `./${name}` : name;
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", String.raw`'\''`)}'`;
}

/** Every name is given: a cut list would let the agent hide one change among many. */
export function* endNotices(
  { files, repositories, unreadable }: Changes,
  roots: Roots,
): Generator<string> {
  const all = (paths: string[]) => roots.list(paths, Infinity);
  if (files.length > 0)
    yield `WARNING: changed during the run, and your own tools may run what is in it: ${all(files)}`;
  if (repositories.length > 0)
    yield `WARNING: new repository or worktree, whose config and hooks your git would obey: ${all(repositories)}`;
  if (unreadable.length > 0) yield `WARNING: could not check for changes: ${all(unreadable)}`;
}
