// The user's own AWS CLI. What it prints is never quoted: a credential helper's output may be in it.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join, sep } from 'node:path';

const PATIENCE_MS = 60_000;
const MOST_BYTES = 64 * 1024;

export interface Said {
  status: number | 'absent' | 'late';
  stdout: string;
  stderr: string;
}

/** The agent can write in the project, so no program of it is run. */
function ownPath(): string {
  let project = process.cwd();
  for (let up = project; up !== dirname(up) && up !== homedir(); up = dirname(up))
    if (existsSync(join(up, '.git'))) project = up;
  const isProjects = (folder: string) => project !== homedir() && folder.startsWith(project + sep);
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder) && !isProjects(folder + sep))
    .join(delimiter);
}

export function askAws(...args: string[]): Promise<Said> {
  const env = { ...process.env, PATH: ownPath(), AWS_PAGER: '', AWS_CLI_AUTO_PROMPT: 'off' };
  return new Promise((resolve) => {
    // Detached, it cannot ask for an MFA code on the agent's terminal.
    const child = spawn('aws', args, {
      cwd: '/',
      env,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const said = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const)
      child[name].setEncoding('utf8').on('data', (text: string) => {
        said[name] = (said[name] + text).slice(0, MOST_BYTES);
      });
    const end = (status: Said['status']) => (clearTimeout(timer), resolve({ status, ...said }));
    const timer = setTimeout(() => (child.kill('SIGKILL'), end('late')), PATIENCE_MS);
    child.once('error', () => end('absent')).once('close', (status) => end(status ?? 1));
  });
}
