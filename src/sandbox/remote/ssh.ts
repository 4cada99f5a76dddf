// Connections to an engine through the user's own ssh. One login carries them all, so a key is
// touched or a password typed once, and a connection costs no handshake.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, reasonOf } from '../../errors.js';
import type { SshAddress } from './address.js';
import type { Dialler } from './connections.js';
import { inQuotes } from '../../files/shell.js';

/** A socket's path may have 103 bytes on macOS, and ours and ssh's own parts take 38. */
const LONGEST_FOLDER = 60;
const ALIVE_SECONDS = 15;
const LAST_WORDS_MS = 1000;

const options = (all: Record<string, string | number>) =>
  Object.entries(all).flatMap(([name, value]) => ['-o', `${name}=${value}`]);

/** The user's config may have these for a shell on that host. */
const PLAIN = ['-T', '-a', '-x', ...options({ RemoteCommand: 'none', ClearAllForwardings: 'yes' })];

let folder: string | undefined;
let logins = 0;

function newControlPath(): string {
  if (folder === undefined) {
    const parent = Buffer.byteLength(tmpdir()) > LONGEST_FOLDER ? '/tmp' : tmpdir();
    const made = (folder = mkdtempSync(join(parent, 'agent-vault-')));
    process.once('exit', () => rmSync(made, { recursive: true, force: true }));
  }
  return join(folder, String(++logins));
}

export class SshDialler implements Dialler {
  /** With none, a login that the user's config shares is used. */
  #control: string | undefined;
  #login: Promise<void> | undefined;
  /** The stderr of the first connection that ended. */
  #said: Promise<string> | undefined;

  constructor(
    private readonly address: SshAddress,
    private readonly env: NodeJS.ProcessEnv,
    private readonly patienceMs: number,
  ) {}

  async dial(): Promise<Socket> {
    await (this.#login ??= this.#logIn().finally(() => (this.#login = undefined)));
    const { socket: path } = this.address;
    const there = path ? [`--host=${inQuotes(`unix://${path}`)}`] : [];
    const command = ['docker', ...there, 'system', 'dial-stdio'];
    const args = this.#args(options({ ControlMaster: 'no', BatchMode: 'yes' }), command);
    // One socket is its stdin and stdout. In a session of its own, Ctrl-C and Ctrl-Z do not reach it.
    const child = spawn('/bin/sh', ['-c', 'exec ssh "$@" <&3 >&3 3>&-', 'ssh', ...args], {
      env: this.env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    });
    await once(child, 'spawn');
    const [stderr, socket] = child.stdio.slice(2) as [Socket, Socket];
    const said = text(stderr.unref()).catch(() => '');
    child.unref();
    return socket.once('close', () => {
      this.#said ??= said;
      setTimeout(() => child.kill(), LAST_WORDS_MS).unref();
    });
  }

  async explain(url: string, error: unknown): Promise<Failure> {
    await sleep(LAST_WORDS_MS);
    const said = lastLine((await Promise.race([this.#said, sleep(0)])) ?? '');
    return new Failure(
      'NO_ENGINE',
      `No Docker engine answers at ${url}: ${said || reasonOf(error)}`,
      `Make this work first: ${this.#typed} docker version`,
    );
  }

  get #typed(): string {
    const { host, port, user } = this.address;
    return `ssh ${port ? `-p ${port} ` : ''}${user ? `${user}@` : ''}${host}`;
  }

  #args(more: string[], command: string[] = []): string[] {
    const { host, port, user } = this.address;
    return [
      ...PLAIN,
      ...more,
      ...(this.#control ? ['-S', this.#control.replaceAll('%', '%%')] : []),
      ...options({
        ConnectTimeout: 30,
        ServerAliveInterval: ALIVE_SECONDS,
        ServerAliveCountMax: Math.ceil(this.patienceMs / 1000 / ALIVE_SECONDS),
      }),
      ...(user ? ['-l', user] : []),
      ...(port ? ['-p', String(port)] : []),
      '--',
      host,
      ...command,
    ];
  }

  /** ssh may ask at the terminal. Then it goes to the background, and ends soon after our last connection. */
  async #logIn(): Promise<void> {
    if (this.#control && existsSync(this.#control)) return;
    if (!this.#control && (await this.#run(['-O', 'check'])) === undefined) return;
    this.#control = newControlPath();
    const said = await this.#run(['-fN', ...options({ ControlMaster: 'yes', ControlPersist: 5 })]);
    if (said === undefined) return;
    throw new Failure(
      'NO_ENGINE',
      `ssh cannot sign in to the engine's machine: ${said}`,
      `Make this work first: ${this.#typed} docker version`,
    );
  }

  /** Gives what it said, if it failed. */
  async #run(flags: string[]): Promise<string | undefined> {
    const child = spawn('ssh', this.#args(flags), {
      env: this.env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let said = '';
    child.stderr.on('data', (chunk: Buffer) => (said = (said + chunk.toString()).slice(-2000)));
    const closed = new Promise((resolve) => child.once('close', resolve));
    const [status] = (await once(child, 'exit').catch((error: unknown) => {
      throw new Failure(
        'NO_ENGINE',
        `The engine is reached with ssh, which cannot be run: ${reasonOf(error)}`,
        "Install OpenSSH's client.",
      );
    })) as [number | null];
    // What stays in the background, such as a ProxyCommand, keeps the pipe.
    if (status === 0) return void (child.stderr as unknown as Socket).unref();
    await closed;
    return lastLine(said) || 'it gave no reason';
  }
}

const lastLine = (said: string) =>
  (
    said
      .trim()
      .split(/[\r\n]+/)
      .at(-1) ?? ''
  )
    .replace(/\p{Cc}/gu, ' ')
    .slice(0, 300);
