// The surroundings in which the host starts a program of the user's, out of an agent's reach.
import { homedir } from 'node:os';
import { delimiter, isAbsolute } from 'node:path';
import { followLinks, passesThrough } from '../files/paths.js';
import { ANY_PLACEHOLDER } from './placeholders.js';
import { projectTop } from './projects.js';

export interface Outside {
  cwd: string;
  env: NodeJS.ProcessEnv;
}

const SYSTEM_PATH = '/usr/local/bin:/usr/bin:/bin';

const homeOf = (env: NodeJS.ProcessEnv) => env.HOME || homedir();

/**
 * An agent can write in `folders`, and npx or direnv put such places on PATH. They are left out, as is
 * each relative one, or the agent would choose which git or ssh the host runs.
 */
export function withOwnPath(
  env: NodeJS.ProcessEnv,
  folders = [projectTop('.', env)],
): NodeJS.ProcessEnv & { PATH: string } {
  const isTheirs = passesThrough(folders, homeOf(env));
  const path = (env.PATH ?? '').split(delimiter).filter((one) => isAbsolute(one) && !isTheirs(one));
  return { ...env, PATH: path.join(delimiter) || SYSTEM_PATH };
}

/** For a program that gives out secrets, every other variable that leads to `folders` goes too. */
export function outside(
  env: NodeJS.ProcessEnv = process.env,
  folders = [projectTop('.', env)],
): Outside {
  const isTheirs = passesThrough(folders, homeOf(env));
  const theirs = folders.map(followLinks).filter(isTheirs);
  const namesTheirs = (value: string) =>
    theirs.some((top) => value.includes(`${top}/`)) ||
    [value, ...value.split(/[:=\s"']+/)].some((word) => isAbsolute(word) && isTheirs(word));
  // Inside a run, `gh auth token` would print the placeholder that is in GH_TOKEN.
  const kept = Object.entries(env).filter(
    ([, value = '']) => !namesTheirs(value) && !ANY_PLACEHOLDER.test(value),
  );
  return { cwd: '/', env: { ...Object.fromEntries(kept), PATH: withOwnPath(env, folders).PATH } };
}
