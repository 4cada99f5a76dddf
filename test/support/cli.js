// Runs the real CLI as a user with a new home folder would.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import pty from '@lydell/node-pty';
import { inject, onTestFinished } from 'vitest';
import { updateVault } from '../../src/vault/store.ts';
import { runOnStandby, suitsStandby } from './standby/index.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const binPath = (bin = 'agent-vault') => join(root, 'bin', `${bin}.js`);

/** Whether a program is installed. Tests that need one are skipped without it. */
export const has = (program) =>
  process.env.PATH.split(delimiter).some((folder) => existsSync(resolve(folder, program)));

/** Options that start a program as a user who is not root, nor in /etc/passwd. */
export const stranger = { uid: 54_321, gid: 54_322, cwd: '/' };
/** It takes root, and a Node and a checkout that another user may read. */
export const canBeStranger =
  process.getuid() === 0 &&
  spawnSync(process.execPath, ['--check', binPath()], stranger).status === 0;

/** Gives a user's home to the stranger, and the options that start a program in its project. */
export function asStranger({ home, project }) {
  spawnSync('chown', ['-hR', `${stranger.uid}:${stranger.gid}`, home]);
  return { ...stranger, cwd: project };
}

/** A folder that is removed when the test ends. */
export function scratch() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'agent-vault-test-')));
  // A run that the test's end has just stopped may still be writing its log.
  onTestFinished(() => rm(folder, { recursive: true, force: true, maxRetries: 10 }));
  return folder;
}

/**
 * Starts a program with no terminal, not even a controlling one. `done` gives its status and
 * output. With `input: null`, stdin stays open.
 */
export function start(file, args, { input = '', ...options } = {}) {
  const child = spawn(file, args, { detached: true, ...options });
  const [out, err] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  const output = () => ({
    bytes: Buffer.concat(out),
    stdout: Buffer.concat(out).toString(),
    stderr: Buffer.concat(err).toString(),
  });
  const done = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) => resolve({ status, signal, ...output() }));
  });
  onTestFinished(() => void child.kill());
  return { child, output, done };
}

/** Starts a program on a real pseudo-terminal. `done` gives its status and all that it showed. */
export function startOnTerminal(file, args, options) {
  const terminal = pty.spawn(file, args, { cols: 120, rows: 40, ...options });
  let screen = '';
  let seen = 0;
  let ended = false;
  terminal.onData((text) => (screen += text));
  const done = new Promise((resolve) =>
    terminal.onExit(({ exitCode, signal }) => {
      ended = true;
      resolve({ status: exitCode, signal, screen });
    }),
  );
  onTestFinished(() => void (ended || terminal.kill()));
  return {
    done,
    pid: terminal.pid,
    screen: () => screen,
    type: (keys) => terminal.write(keys),
    hangUp: () => terminal.destroy(),
    resize: (cols, rows) => terminal.resize(cols, rows),
    /** Waits for text that comes after the last that was waited for. */
    async waitFor(text) {
      for (const deadline = Date.now() + 90_000; ;) {
        const at = screen.indexOf(text, seen);
        if (at >= 0) return void (seen = at + text.length);
        if (ended || Date.now() > deadline) throw new Error(`No "${text}" in:\n${screen}`);
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
    },
  };
}

/** Runs the CLI on a terminal, under a shell that then prints its status, and "restored" if it is. */
export function startUnderShell(args, options) {
  const script =
    'trap : INT; before=$(stty -g); "$@"; echo "status $?"; [ "$before" = "$(stty -g)" ] && echo restored';
  return startOnTerminal('sh', ['-c', script, '-', process.execPath, binPath(), ...args], options);
}

const nodeFlags = () =>
  inject('pass').isQuick ? ['--require', join(root, 'test/support/few-roots.cjs')] : [];

/** A user with an empty home, a project folder, and none of this process's environment. */
export function newUser(extraEnv = {}) {
  const home = scratch();
  const project = join(home, 'project');
  const tmp = join(home, 'tmp');
  for (const folder of [project, tmp]) mkdirSync(folder);
  const env = {
    PATH: `${dirname(process.execPath)}:${process.env.PATH}`,
    HOME: home,
    TMPDIR: tmp,
    LANG: 'C.UTF-8',
    ...extraEnv,
  };
  const atHome = (options) => ({ cwd: project, ...options, env: { ...env, ...options.env } });
  const launch =
    (starter) =>
    (args, { bin, ...options } = {}) =>
      starter(process.execPath, [...nodeFlags(), binPath(bin), ...args], atHome(options));
  const user = {
    home,
    project,
    tmp,
    env,
    vaultDir: join(home, '.agent-vault'),
    start: launch(start),
    terminal: launch(startOnTerminal),
    /** Runs a command to its end. A test of the process itself takes `start(...).done`. */
    cli: (args, { bin, ...options } = {}) =>
      inject('pass').isQuick && suitsStandby(atHome(options))
        ? runOnStandby(binPath(bin), args, atHome(options))
        : user.start(args, { bin, ...options }).done,
    /** Puts a secret in a vault whose key is in its file, with no process. */
    set: (key, value) =>
      updateVault(env.AGENT_VAULT_DIR ?? user.vaultDir, (vault) =>
        vault.set(key, `${value}`.trim()),
      ),
    async setByCli(key, value) {
      const { status, stderr } = await user.cli(['set', key, '--stdin'], { input: value });
      if (status !== 0) throw new Error(stderr);
    },
    /** Writes a file in the project, and gives its path. */
    write(name, content, options) {
      const path = join(project, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content, options);
      return path;
    },
  };
  return user;
}
