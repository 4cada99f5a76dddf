import { execFile } from 'node:child_process';
import { delimiter, isAbsolute } from 'node:path';
import { promisify } from 'node:util';
import { parsePattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { isWithin } from '../files/paths.js';

/** How to ask each package manager, and which lines of its answer name a registry. */
const QUESTIONS: [program: string, args: string[], lines: RegExp][] = [
  ['npm', ['config', 'list', '--json'], /^\s*"(@[^"]+:)?registry":.*/gm],
  ['pnpm', ['config', 'get', 'registry'], /.+/g],
  ['yarn', ['config', 'get', 'registry'], /.+/g],
  ['yarn', ['config', 'get', 'npmRegistryServer'], /.+/g],
  // Only its help tells which index pip uses when none is set.
  ['python3', ['-m', 'pip', 'download', '--help'], /--index-url <url>[^]*?\(default\s+\S+/g],
  ['python3', ['-m', 'pip', 'config', 'list'], /index-url=.*/g],
  ['go', ['env', 'GOPROXY'], /.+/g],
  ['gem', ['sources', '--list'], /.+/g],
];

/** The hosts that the user's package managers are set to use. */
export async function askRegistries(
  userEnv: NodeJS.ProcessEnv,
  workspace: string,
): Promise<HostPattern[]> {
  // An agent can edit the workspace, so neither its settings nor its programs get a say. Under
  // `npm run` or `npx`, its .npmrc has already been copied into the environment.
  const env = Object.fromEntries(
    Object.entries(userEnv).filter(([name]) => !(userEnv.npm_command && name.startsWith('npm_'))),
  );
  const isProject = workspace !== '/' && workspace !== userEnv.HOME;
  env.PATH = (userEnv.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder) && !folder.endsWith('node_modules/.bin'))
    .filter((folder) => !(isProject && isWithin(folder, workspace)))
    .join(delimiter);
  // pip wraps its help to the width, and Corepack would download a manager in order to ask it.
  const options = {
    cwd: '/',
    env: { ...env, COLUMNS: '1000', COREPACK_ENABLE_NETWORK: '0' },
    timeout: 20_000,
  };
  const answers = await Promise.all(
    QUESTIONS.map(async ([program, args, lines]) => {
      const { stdout } = await promisify(execFile)(program, args, options).catch(() => ({
        stdout: '',
      }));
      return stdout.match(lines) ?? [];
    }),
  );
  const urls = answers
    .flat()
    .join('\n')
    .matchAll(/https?:\/\/(?:[^\s/]*@)?([\w.:[\]-]+)/g);
  return [...new Set([...urls].map(([, authority = '']) => authority))].flatMap(
    (host) => parsePattern(host) ?? [],
  );
}
