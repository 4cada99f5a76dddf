// A Unix socket for the link. The attach stream always works, but the engine copies it twice.
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';

export interface LinkSocket {
  path: string;
  /** The first connection. There is never a second. */
  connection: Promise<Socket>;
  /** Removes it from the disk. A connection that it has goes on. */
  close(): void;
}

const FOLDER = /^link-\w{6}$/;
const SOCKET = 'socket';
/** Linux's limit. Node would cut a longer path short without a word. */
const LONGEST_PATH = 107;
/** A run needs its socket only until its gate has started. */
const ABANDONED_AFTER_MS = 3_600_000;

/**
 * Gives nothing if there can be no socket there, as when `parent` does not exist. Whoever connects gets the run's credentials, so
 * `parent` must be a folder that no sandbox is shown.
 */
export async function offerSocket(parent: string): Promise<LinkSocket | undefined> {
  const server = createServer();
  let folder: string | undefined;
  const close = () => {
    server.close();
    if (folder) remove(folder);
  };
  try {
    removeAbandoned(parent);
    folder = mkdtempSync(join(parent, 'link-'));
    const path = join(folder, SOCKET);
    if (Buffer.byteLength(path) > LONGEST_PATH) throw new Error('too long');
    await once(server.listen(path), 'listening');
    // The gate is another user. On the host, the folder keeps all others out.
    chmodSync(path, 0o666);
    const connection = new Promise<Socket>((resolve) => {
      server
        .on('error', () => undefined)
        .once('connection', (socket) => {
          close();
          resolve(socket.on('error', () => socket.destroy()));
        });
    });
    return { path, connection, close };
  } catch {
    close();
    return undefined;
  }
}

function removeAbandoned(parent: string): void {
  for (const name of readdirSync(parent).filter((name) => FOLDER.test(name))) {
    const made = statSync(join(parent, name), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
    if (Date.now() - made > ABANDONED_AFTER_MS) remove(join(parent, name));
  }
}

function remove(folder: string): void {
  try {
    rmSync(join(folder, SOCKET), { force: true });
    rmdirSync(folder);
  } catch {
    // It is gone already, or holds something that is not ours.
  }
}
