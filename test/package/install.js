// Installs the package as its users would, which needs the npm registry. It prints where.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const run = (cwd, file, ...args) =>
  execFileSync(file, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });

/** Installs into `folder`/tarball, /global and /git, from a copy of the files that git would have. */
function install(folder) {
  const source = join(folder, 'source');
  for (const file of run(
    root,
    'git',
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ).split('\0')) {
    if (!file || !existsSync(join(root, file))) continue;
    mkdirSync(dirname(join(source, file)), { recursive: true });
    cpSync(join(root, file), join(source, file));
  }
  run(source, 'git', 'init');
  run(source, 'git', 'add', '.');
  run(
    source,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '-m',
    'test',
  );
  run(source, 'npm', 'ci', '--ignore-scripts', '--prefer-offline');
  run(source, 'npm', 'pack');
  const tarball = join(
    source,
    readdirSync(source).find((name) => name.endsWith('.tgz')),
  );
  run(
    folder,
    'npm',
    'install',
    '--prefer-offline',
    '--global',
    '--prefix',
    join(folder, 'global'),
    tarball,
  );
  for (const [name, from] of [
    ['tarball', tarball],
    ['git', `git+file://${source}`],
  ]) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, 'package.json'), '{"type": "module"}');
    run(join(folder, name), 'npm', 'install', '--prefer-offline', '--engine-strict', from);
  }
  rmSync(source, { recursive: true });
}

const folder = mkdtempSync(join(tmpdir(), 'agent-vault-installed-'));
// Tests run it as a user who is not root.
chmodSync(folder, 0o755);
install(folder);
console.log(folder);
