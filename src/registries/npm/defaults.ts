// What only npm can tell. Asking takes a quarter of a second, so the answer is kept.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import { writeAtomic } from '../../files/atomic.js';
import { makeVaultDir } from '../../vault/folder.js';
import { parseAddress } from '../address.js';
import { tableOf, textOf } from '../formats.js';
import type { Settings } from '../settings.js';

const KEPT_FILE = 'npm-defaults.json';

export interface NpmDefaults {
  /** The registry that npm uses when none is set. */
  registry: string;
  /** The path of its machine-wide .npmrc. */
  globalconfig: string;
}

/** The user's own npm, and a PATH to run it with. Neither is the project's. */
export function findNpm(settings: Settings): { path: string; PATH: string } | undefined {
  const folders = [...(settings.env.PATH ?? '').split(delimiter), dirname(process.execPath)].filter(
    (folder) => isAbsolute(folder) && !/node_modules\/\.bin\/?$/.test(folder),
  );
  const path = folders
    .map((folder) => join(folder, 'npm'))
    .find((one) => existsSync(one) && !settings.isProjects(one));
  const PATH = folders.filter((folder) => !settings.isProjects(folder)).join(delimiter);
  return path === undefined ? undefined : { path, PATH };
}

export async function npmDefaults(
  settings: Settings,
  vaultDir: string,
): Promise<NpmDefaults | undefined> {
  const { path: npm, PATH } = findNpm(settings) ?? {};
  if (npm === undefined) return undefined;
  const asked = [realpathSync(npm), statSync(npm).ctimeMs, settings.env.PREFIX].join(' ');
  const file = join(vaultDir, KEPT_FILE);
  const kept = readKept(file, asked);
  if (kept) return kept;
  const answer = await ask(npm, { ...settings.env, PATH });
  try {
    makeVaultDir(vaultDir);
    if (answer) await writeAtomic(file, JSON.stringify({ asked, ...answer }), 0o600);
  } catch {
    // It is only asked again.
  }
  return answer;
}

function readKept(file: string, asked: string): NpmDefaults | undefined {
  try {
    const kept = tableOf(JSON.parse(readFileSync(file, 'utf8')));
    return kept.asked === asked ? checked(kept.registry, kept.globalconfig) : undefined;
  } catch {
    return undefined;
  }
}

async function ask(npm: string, userEnv: NodeJS.ProcessEnv): Promise<NpmDefaults | undefined> {
  const own = Object.entries(userEnv).filter(([name]) => !/^(npm_|NODE_OPTIONS$)/i.test(name));
  // Corepack would download a manager in order to ask it.
  const env = { ...Object.fromEntries(own), COREPACK_ENABLE_NETWORK: '0' };
  const quiet = ['--userconfig=/dev/null', '--logs-max=0', '--no-update-notifier'];
  const get = (...args: string[]) =>
    promisify(execFile)(npm, ['config', 'get', ...args, ...quiet], {
      cwd: '/',
      env,
      timeout: 20_000,
    }).then(
      ({ stdout }) => stdout.trim(),
      () => undefined,
    );
  const [registry, globalconfig] = await Promise.all([
    get('registry', '--globalconfig=/nonexistent/npmrc'),
    get('globalconfig'),
  ]);
  return checked(registry, globalconfig);
}

function checked(registry: unknown, globalconfig: unknown): NpmDefaults | undefined {
  // This drops a login, which must not be kept.
  const address = parseAddress(textOf(registry) ?? '');
  return address && { registry: address.inside, globalconfig: textOf(globalconfig) ?? '' };
}
