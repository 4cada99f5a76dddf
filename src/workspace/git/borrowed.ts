import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Git } from '../../../firewall/git/git.js';
import { statsAt, textAt } from '../../files/disk.js';
import { commonFolderOf } from './worktree.js';

/** The agent could have put a pipe among the objects. */
const PATIENCE_MS = 30_000;

/**
 * Reads a repository that the agent can write. Git gets an empty one of ours that borrows only the
 * index and the objects, so it has no fsmonitor, hook, filter or remote to run. Whatever goes wrong,
 * it gives nothing. `earlier` is an index to read in place of the present one.
 */
export async function withBorrowed<T>(
  folder: string,
  env: NodeJS.ProcessEnv,
  use: (git: Git) => Promise<T>,
  earlier?: Buffer,
): Promise<T | undefined> {
  const common = commonFolderOf(folder);
  const [index, objects, shallow] = [
    join(folder, 'index'),
    join(common, 'objects'),
    join(common, 'shallow'),
  ];
  if (statsAt(index)?.isFile() === false || !statsAt(objects)?.isDirectory()) return undefined;
  const format = /objectformat\s*=\s*sha256/i.test(textAt(join(common, 'config')))
    ? '[core]\nrepositoryformatversion = 1\n[extensions]\nobjectformat = sha256\n'
    : '';
  let own: string | undefined;
  try {
    own = mkdtempSync(join(tmpdir(), 'agent-vault-'));
    mkdirSync(join(own, 'refs'));
    writeFileSync(join(own, 'HEAD'), 'ref: refs/heads/none\n');
    writeFileSync(join(own, 'config'), format);
    if (textAt(shallow)) writeFileSync(join(own, 'shallow'), textAt(shallow));
    if (earlier?.length) writeFileSync(join(own, 'index'), earlier);
    const places = {
      GIT_DIR: own,
      GIT_INDEX_FILE: earlier ? join(own, 'index') : index,
      GIT_OBJECT_DIRECTORY: objects,
    };
    return await use(
      new Git(own, { PATH: env.PATH, GIT_CONFIG_NOSYSTEM: '1', ...places }, PATIENCE_MS),
    );
  } catch {
    return undefined;
  } finally {
    if (own) rmSync(own, { recursive: true, force: true });
  }
}
