// The user's own AWS CLI. What it prints is never quoted: a credential helper's output may be in it.
import { type Outside, outside } from '../../vault/outside.js';

const PATIENCE_MS = 60_000;
const MOST_BYTES = 64 * 1024;

export interface Said {
  status: number | 'absent' | 'late';
  stdout: string;
  stderr: string;
}

/** Of every run that this process has begun: what an agent wrote is still there after its run. */
const writable = new Set<string>();

export function keepAwsOutOf(folders: string[]): void {
  for (const folder of folders) writable.add(folder);
}

export const outsideRuns = (): Outside =>
  outside(process.env, writable.size > 0 ? [...writable] : undefined);

export function askAws(place: Outside, ...args: string[]): Promise<Said> {
  const env = { ...place.env, AWS_PAGER: '', AWS_CLI_AUTO_PROMPT: 'off' };
  // Loading that module would delay each start.
  const { spawn } = process.getBuiltinModule('node:child_process');
  return new Promise((resolve) => {
    // Detached, it cannot ask for an MFA code on the agent's terminal.
    const child = spawn('aws', args, {
      cwd: place.cwd,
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
