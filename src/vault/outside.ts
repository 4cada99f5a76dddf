// Where the vault starts a program of the user's: a password manager's, or the keychain's.
import { homedir } from 'node:os';
import { delimiter, isAbsolute, resolve } from 'node:path';
import { followLinks, isWithin } from '../files/paths.js';
import { ANY_PLACEHOLDER } from './placeholders.js';
import { projectTop } from './projects.js';

export interface Outside {
  cwd: string;
  env: NodeJS.ProcessEnv;
}

const SYSTEM_PATH = '/usr/local/bin:/usr/bin:/bin';

/**
 * An agent can write in `folders`, and npx or direnv put such places on PATH and in other variables.
 * So whatever leads there is left out, or the agent would choose what the host runs.
 */
export function outside(
  env: NodeJS.ProcessEnv = process.env,
  folders = [projectTop('.', env)],
): Outside {
  const home = followLinks(env.HOME ?? homedir());
  // The user's own programs are under the home folder, so being there makes it no project.
  const theirs = folders.map(followLinks).filter((folder) => !isWithin(home, folder));
  const isTheirs = (path: string) =>
    [resolve(path), followLinks(path)].some((one) => theirs.some((top) => isWithin(one, top)));
  const namesTheirs = (value: string) =>
    theirs.some((top) => value.includes(`${top}/`)) ||
    value.split(/[:=\s"']+/).some((word) => isAbsolute(word) && isTheirs(word)) ||
    (isAbsolute(value) && isTheirs(value));
  // Inside a run, `gh auth token` would print the placeholder that is in GH_TOKEN.
  const kept = Object.entries(env).filter(
    ([, value = '']) => !namesTheirs(value) && !ANY_PLACEHOLDER.test(value),
  );
  const path = (env.PATH ?? '').split(delimiter).filter((one) => isAbsolute(one) && !isTheirs(one));
  return {
    cwd: '/',
    env: { ...Object.fromEntries(kept), PATH: path.join(delimiter) || SYSTEM_PATH },
  };
}
