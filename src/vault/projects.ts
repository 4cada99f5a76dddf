// What the vault folder holds for each project. The agent can edit a project, so its rights are kept here.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { writeAtomic } from '../files/atomic.js';
import { isWithin } from '../files/paths.js';
import { tooNew } from './files.js';
import { withVaultLock } from './folder.js';

const [PROJECTS, VERSION] = ['projects', 1];

/** The top of the repository that a folder is in, or else the folder. One of dotfiles, at home, does not count. */
export function projectTop(cwd: string, env: NodeJS.ProcessEnv): string {
  const real = (path: string) => (existsSync(path) ? realpathSync.native(path) : path);
  const [here, home] = [real(resolve(cwd)), real(resolve(env.HOME || homedir()))];
  for (let folder = here; !isWithin(home, folder); folder = dirname(folder))
    if (existsSync(join(folder, '.git'))) return folder;
  return here;
}

export function projectFolder(vaultDir: string, project: string): string {
  return join(vaultDir, PROJECTS, createHash('sha256').update(project).digest('hex').slice(0, 32));
}

export function projectFolders(vaultDir: string): string[] {
  const parent = join(vaultDir, PROJECTS);
  return (existsSync(parent) ? readdirSync(parent) : []).map((name) => join(parent, name));
}

/** One JSON file in a project's folder, version 1. */
export class ProjectRecord<T extends object> {
  readonly path: string;

  constructor(
    private readonly vaultDir: string,
    private readonly project: string,
    name: string,
  ) {
    this.path = join(projectFolder(vaultDir, project), `${name}.json`);
  }

  read(): T | undefined {
    return readRecord(this.path) as T | undefined;
  }

  async update(change: (old: T | undefined) => T): Promise<T> {
    return withVaultLock(this.vaultDir, async (checkLock) => {
      const next = change(this.read());
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      checkLock();
      const whole = { version: VERSION, project: this.project, ...next };
      await writeAtomic(this.path, `${JSON.stringify(whole, null, 2)}\n`, 0o600);
      return next;
    });
  }
}

export function readRecord(path: string): { project: string } | undefined {
  let why = 'it is damaged';
  try {
    const record = JSON.parse(readFileSync(path, 'utf8')) as {
      version: number;
      project: string;
    };
    if (record.version === VERSION) return record;
    if (record.version > VERSION) throw tooNew(path);
  } catch (error) {
    if (error instanceof Failure) throw error;
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '')) return undefined;
    if (codeOf(error)) why = reasonOf(error);
  }
  throw new Failure(
    'POLICY_UNREADABLE',
    `Cannot read ${path}: ${why}`,
    'Mend it, or move it away.',
  );
}
