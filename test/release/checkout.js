// The released commit, out of git's history.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, realpathSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASE = 'b3b41016289661b15184af552d6e57548c471ce6';
export const today = fileURLToPath(new URL('../..', import.meta.url));

/** CI is root, in a checkout that may be another user's. */
const git = ['-c', 'safe.directory=*', '-C', today];

export const hasRelease = () =>
  spawnSync('git', [...git, 'cat-file', '-e', `${RELEASE}^{commit}`]).status === 0;

/** Gives a new folder with its files, and with today's packages. */
export function checkOut() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'agent-vault-release-')));
  const input = execFileSync('git', [...git, 'archive', RELEASE], { maxBuffer: 2 ** 26 });
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(today, 'node_modules'), join(folder, 'node_modules'));
  return folder;
}
