// A vault and large projects for the benchmarks, in a folder that goes when the process ends.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generator } from '../placeholder/samples.js';

export const SECRETS = 10;
const FILES_A_FOLDER = 20;

const random = generator('masks');
export const bin = fileURLToPath(new URL('../../bin/agent-vault.js', import.meta.url));
export const top = realpathSync(mkdtempSync(join(tmpdir(), 'agent-vault-bench-')));
export const env = { ...process.env, AGENT_VAULT_DIR: join(top, 'vault') };
export const values = Array.from({ length: SECRETS }, () => random.alnum(32));
const line = () =>
  `export const ${random.word()} = find('${random.word()}', ${random.digits(4)});\n`;
const source = Array.from({ length: 100 }, line).join('');

/** A committed one is packed, as after a clone. */
export function newRepository(files, committed = false) {
  const folder = join(top, String(files));
  execFileSync('git', ['init', '-q', folder]);
  for (let n = 0; n < files; n++) {
    const group = Math.floor(n / FILES_A_FOLDER);
    const parent = join(folder, `package-${group % 50}`, `part-${group}`);
    if (n % FILES_A_FOLDER === 0) mkdirSync(parent, { recursive: true });
    writeFileSync(join(parent, `file-${n}.js`), `// ${n}\n${source}`);
  }
  execFileSync('git', ['add', '-A'], { cwd: folder });
  const git = (...args) =>
    execFileSync(
      'git',
      ['-c', 'user.name=n', '-c', 'user.email=n@example.com', '-c', 'gc.auto=0', ...args],
      { cwd: folder },
    );
  if (committed)
    for (const args of [
      ['commit', '-q', '--allow-empty', '-m', 'All'],
      ['gc', '-q'],
    ])
      git(...args);
  if (files > 0) writeFileSync(join(folder, '.env'), `API_KEY=${values[0]}\n`);
  return folder;
}

export const FILE_BYTES = source.length;

process.once('exit', () => rmSync(top, { recursive: true, force: true }));
for (const [n, input] of values.entries())
  execFileSync(process.execPath, [bin, 'set', `key-${n}`, '--stdin'], {
    env,
    input,
    stdio: 'pipe',
  });
