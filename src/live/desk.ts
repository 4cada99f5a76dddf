// A run's end of its socket.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdtempSync, rmdirSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { codeOf, Failure, reasonOf } from '../errors.js';
import type { Publication } from '../project/ports.js';
import { attempt } from '../files/disk.js';
import {
  type FromRun,
  onMessages,
  type RunPorts,
  send,
  type ToRun,
  type Verdict,
} from './protocol.js';
import { announceRun, hasWatcher, type LiveRun, makeRunFolder } from './registry.js';

export interface Served {
  ports: () => Promise<RunPorts>;
  publish: (publication: Publication) => Promise<void>;
  stop: () => void;
  answer: (id: number, verdict: Verdict) => void;
  /** What a new watcher has missed. */
  backlog: () => FromRun[];
}

/** macOS's limit. Node would cut a longer path short without a word. */
const LONGEST_PATH = 103;

export class Desk {
  readonly #server = createServer((socket) => this.#accept(socket));
  readonly #token = randomBytes(16).toString('hex');
  readonly #folders: string[] = [];
  readonly #clients = new Set<Socket>();
  readonly #watchers = new Set<Socket>();
  #served: Served | undefined;
  #isFirstInVault = false;

  constructor(private readonly vaultDir: string) {}

  /** A run that cannot be listed goes on all the same. */
  open(about: Omit<LiveRun, 'socket' | 'token' | 'pid' | 'started'>, served: Served): void {
    this.#served = served;
    this.#isFirstInVault = !existsSync(this.vaultDir);
    attempt(() => {
      const folder = makeRunFolder(this.vaultDir, about.id);
      this.#folders.push(folder);
      let socket = join(folder, 's');
      if (Buffer.byteLength(socket) > LONGEST_PATH) {
        socket = join(mkdtempSync('/tmp/agent-vault-'), 's');
        this.#folders.push(dirname(socket));
      }
      this.#server
        .on('error', () => undefined)
        .listen(socket)
        .unref();
      const started = new Date().toISOString();
      announceRun(folder, { ...about, started, pid: process.pid, socket, token: this.#token });
    });
  }

  /** Whether someone would be asked. */
  get isWatched(): boolean {
    return this.#server.listening && hasWatcher(this.vaultDir);
  }

  broadcast(message: FromRun): void {
    for (const socket of this.#watchers) send(socket, message);
  }

  close(): void {
    this.#server.close();
    for (const folder of this.#folders) attempt(() => rmSync(folder, { recursive: true }));
    // A run that stores nothing leaves nothing. A folder that is in use is not empty.
    const [own] = this.#folders;
    for (const folder of own && this.#isFirstInVault ? [dirname(own), this.vaultDir] : [])
      attempt(() => rmdirSync(folder));
    for (const socket of this.#clients) socket.end().unref();
  }

  #accept(socket: Socket): void {
    this.#clients.add(socket);
    socket.once('close', () => (this.#clients.delete(socket), this.#watchers.delete(socket)));
    let isKnown = false;
    onMessages(socket, (message) => {
      isKnown ||= 'token' in message && message.token === this.#token;
      if (isKnown && this.#served) this.#serve(socket, message as ToRun, this.#served);
      else socket.destroy();
    });
  }

  #serve(socket: Socket, request: ToRun, served: Served): void {
    if (request.op === 'ports') void served.ports().then((ports) => send(socket, ports));
    else if (request.op === 'publish')
      served.publish(request.publication).then(
        () => send(socket, { done: true }),
        (error: unknown) => {
          const hint = error instanceof Failure ? error.hint : undefined;
          const code = codeOf(error) ?? 'UNEXPECTED';
          send(socket, { failure: { code, message: reasonOf(error), hint } });
        },
      );
    else if (request.op === 'stop') served.stop();
    else if (request.op === 'answer') served.answer(request.id, request.verdict);
    else {
      this.#watchers.add(socket);
      for (const message of served.backlog()) send(socket, message);
    }
  }
}
