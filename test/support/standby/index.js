// Most of a short command's time is a cold Node's. So in the quick pass each worker keeps one on
// standby. Every other pass gives each command a process of its own.
import { fork } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

let standby;
let isBusy = false;

/** A process remembers the keys that it has opened, and would not ask a keychain or a person again. */
const hasMovedKey = ({ AGENT_VAULT_DIR, HOME }) =>
  existsSync(join(AGENT_VAULT_DIR || `${HOME}/.agent-vault`, 'vault.key.json'));

/** Commands that overlap are meant to race, and Node and oclif read their own variables only once. */
export const suitsStandby = (options) =>
  !isBusy &&
  !hasMovedKey(options.env) &&
  options.input !== null &&
  Object.keys(options).every((name) => ['cwd', 'env', 'input'].includes(name)) &&
  !Object.keys(options.env).some((name) => /^(NODE|OCLIF)_/.test(name));

/** Gives what `start(...).done` does. */
export async function runOnStandby(program, args, { cwd, env, input = '' }) {
  const folder = mkdtempSync(join(tmpdir(), 'agent-vault-test-'));
  const streams = ['stdin', 'stdout', 'stderr'].map((name) => join(folder, name));
  for (const [fd, path] of streams.entries()) writeFileSync(path, fd === 0 ? input : '');
  if (!standby?.connected) standby = startStandby();
  const child = standby;
  let isOver = false;
  onTestFinished(() => void (isOver || child.kill('SIGKILL')));
  isBusy = true;
  const ending = await new Promise((resolve) => {
    const end = (status, signal) => {
      child.off('message', end).off('exit', end);
      resolve({ status, signal: signal ?? null });
    };
    child.on('message', end).on('exit', end);
    child.send({ program, args: args.map(String), cwd, env, streams });
  });
  [isOver, isBusy] = [true, false];
  const [bytes, errors] = streams.slice(1).map((path) => readFileSync(path));
  rmSync(folder, { recursive: true });
  return { ...ending, bytes, stdout: bytes.toString(), stderr: errors.toString() };
}

/** It has no terminal, and ends with this worker, when its channel closes. */
const startStandby = () =>
  fork(new URL('process.cjs', import.meta.url), {
    detached: true,
    env: { LANG: 'C.UTF-8' },
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
