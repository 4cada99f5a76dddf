// The small project in which the doctor's sandbox runs, and what the probe did to it.
import { chownSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isWithin } from '../files/paths.js';
import type { Engine } from '../sandbox/engine/engine.js';
import type { Defer } from '../sandbox/undo.js';
import { attempt, realPath, statsAt, textAt } from '../files/disk.js';
import { foldsNames, unsoundness } from '../workspace/soundness.js';
import { type Check, verdict } from './check.js';

const PREFIX = '.agent-vault-doctor-';
const CONFIG = '[core]\n\trepositoryformatversion = 0\n';

export interface TrialProject {
  cwd: string;
  vault: string;
  /** It is on the disk that was asked for. */
  isHere: boolean;
}

/** It is in `here` if that can be written, and else in the home folder. The user's own vault is left out. */
export function makeProject(
  env: NodeJS.ProcessEnv,
  here: string | undefined,
  files: Record<string, string>,
  defer: Defer,
): TrialProject {
  const temporary = (parent: string) => {
    const folder = mkdtempSync(join(parent, PREFIX));
    defer(() => rmSync(folder, { recursive: true, force: true }));
    return realPath(folder) ?? folder;
  };
  const own = temporary(env.HOME ?? homedir());
  const there =
    here === undefined || isWithin(here, '/proc') ? undefined : attempt(() => temporary(here));
  const cwd = join(there ?? own, 'project');
  for (const name of ['.git/objects', '.git/refs']) mkdirSync(join(cwd, name), { recursive: true });
  const all = { ...files, '.git/HEAD': 'ref: refs/heads/main\n', '.git/config': CONFIG };
  for (const [name, content] of Object.entries(all)) writeFileSync(join(cwd, name), content);
  for (const name of process.getuid?.() === 0
    ? ['.', ...readdirSync(cwd, { recursive: true, encoding: 'utf8' })]
    : [])
    attempt(() => chownSync(join(cwd, name), 1000, 1000));
  return { cwd, vault: join(own, 'vault'), isHere: there !== undefined };
}

/** `read` is all that the probe got from other spellings of `.env`. The run must have ended. */
export function judgeSpellings(
  { cwd, isHere }: TrialProject,
  engine: Engine,
  read: string,
  canary: string,
): Check[] {
  const why = unsoundness(cwd, engine.onThisKernel);
  const place = isHere ? 'this folder' : 'your home folder';
  const disk = `the disk of ${place}, which ${foldsNames(cwd) ? 'ignores case' : 'tells case apart'}`;
  return [
    {
      name: 'workspace',
      result: isHere ? 'ok' : 'not checked',
      detail: isHere
        ? why
          ? `a run here gets a copy, since ${why}`
          : 'a run here mounts the project, and `start` works on a copy'
        : `this folder cannot be written, so ${place} was tried`,
    },
    verdict(
      'other spellings of .env',
      read.includes(canary) && `one shows the canary, on ${disk}`,
      `none shows the canary, on ${disk}`,
    ),
    verdict(
      "other spellings of git's config",
      textAt(join(cwd, '.git/config')) !== CONFIG && `one changed it, on ${disk}`,
      statsAt(join(cwd, 'written'))
        ? 'none changed it, though a plain file was written'
        : undefined,
    ),
  ];
}
