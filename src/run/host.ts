import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, resolve } from 'node:path';
import { codeOf, Failure, reasonOf } from '../errors.js';
import type { Running } from './context.js';
import type { Control } from './control.js';
import { commandEnvironment } from './environment.js';
import type { Plan } from './plan/plan.js';
import { statusFor } from './control.js';
import { standInFiles } from './stand-ins.js';
import { notesOnBypassers } from './telling/bypassers.js';
import { TrustFiles } from './trust-files.js';

/** Runs the command as a child of this process, and gives its exit status. */
export async function runOnHost(plan: Plan, running: Running, token: string): Promise<number> {
  const { policy, proxy, control, notify } = running;
  for (const line of notesOnBypassers([plan.cwd, plan.policy.project], policy.latest)) notify(line);
  let files: TrustFiles | undefined;
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    files?.restore();
    proxy.accept(socket);
  });
  try {
    await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 2048 }), 'listening');
    // Running out of descriptors fails one connection, not the run.
    server.on('error', () => undefined);
    const proxyUrl = `http://agent-vault:${token}@127.0.0.1:${(server.address() as AddressInfo).port}`;
    files = new TrustFiles(plan, proxy.ca, new URL(proxyUrl), notify, (folder) =>
      standInFiles(policy.latest.services, folder),
    );
    control.aborted.throwIfAborted();
    return await runChild(plan, control, {
      ...commandEnvironment(plan.env, plan, running, { proxyUrl, bundle: files.bundle }),
      // A sandbox needs none of these, since it catches every client and owns the system's store.
      SYSTEM_WGETRC: files.wgetrc,
      YARN_HTTP_PROXY: proxyUrl,
      YARN_HTTPS_PROXY: proxyUrl,
    });
  } finally {
    server.close();
    files?.close();
  }
}

async function runChild(
  { invoked: [program = '', ...args], cwd, stdio }: Plan,
  control: Control,
  env: Record<string, string>,
): Promise<number> {
  try {
    const child = spawn(program, args, { cwd, env, stdio: stdio ? 'pipe' : 'inherit' });
    // It is in our process group, so the terminal has already signalled it.
    control.started((signal, fromTerminal) => fromTerminal || child.kill(signal));
    if (stdio && child.stdin) {
      stdio.stdin.pipe(child.stdin.on('error', () => undefined));
      child.stdout?.pipe(stdio.stdout, { end: false });
      child.stderr?.pipe(stdio.stderr, { end: false });
    }
    const [status, signal] = (await once(child, 'close')) as [number | null, NodeJS.Signals];
    return status ?? statusFor(signal);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || (codeOf(error) === 'EACCES' && isAbsent(program, env, cwd))) {
      throw new Failure(
        'COMMAND_NOT_FOUND',
        `Command not found: ${program}`,
        /\s/.test(program)
          ? "Give the program and each argument as a word of its own, or use: sh -c '…'"
          : 'Check its name and your PATH.',
      );
    }
    throw new Failure(
      'COMMAND_NOT_EXECUTABLE',
      `Cannot run ${program}: ${reasonOf(error)}`,
      'Check that it is a program that you may execute.',
    );
  }
}

/** The system says "permission denied" of a missing program too, if a folder on PATH is closed to the user. */
function isAbsent(program: string, { PATH = '' }: Record<string, string>, cwd: string): boolean {
  const folders = PATH.split(delimiter);
  return !program.includes('/') && !folders.some((one) => existsSync(resolve(cwd, one, program)));
}
