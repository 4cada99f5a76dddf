// The real applications that detection is measured on, and how they are fetched.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';

const namesIn = (set) =>
  readFileSync(new URL(`${set}.txt`, import.meta.url), 'utf8')
    .trim()
    .split(/\s+/);

/** Names with `@VERSION` are npm's, and the others Debian 12's. Never tune on `held-out`. */
export const SETS = { tuning: namesIn('tuning'), 'held-out': namesIn('held-out') };

const LARGEST = 2 ** 20;

function fetch(name, folder) {
  const scratch = `${folder}.part`;
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(join(scratch, 'files'), { recursive: true });
  const run = (program, ...args) => execFileSync(program, args, { cwd: scratch, stdio: 'pipe' });
  const archive = () => readdirSync(scratch).find((file) => file !== 'files');
  if (name.includes('@')) {
    run('npm', 'pack', '--silent', '--ignore-scripts', name);
    run('tar', '-xzf', archive(), '-C', 'files', '--strip-components=1');
  } else {
    run('apt-get', 'download', name);
    run('dpkg-deb', '-x', archive(), 'files');
  }
  renameSync(join(scratch, 'files'), folder);
  rmSync(scratch, { recursive: true });
}

/** Every UTF-8 or one-byte text file of up to 1 MiB in a set. Nothing in a package is run. */
export function* filesOf(set, cache) {
  for (const name of SETS[set]) {
    const folder = join(cache, set, name.replace('/', '+'));
    if (!existsSync(folder)) fetch(name, folder);
    const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    for (const path of paths.sort()) {
      const bytes = readFileSync(path);
      if (bytes.length > LARGEST || bytes.includes(0)) continue;
      yield { application: name, path: relative(folder, path), text: bytes.toString() };
    }
  }
}
