import { type FileHandle, open, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from '../../proxy/types.js';
import { codeOf, Failure, reasonOf } from '../errors.js';
import {
  bindingCommand,
  enablingCommand,
  hostToAllow,
  type LogEntry,
  logFiles,
  loginCommand,
  wantsAllowing,
} from './format.js';

const POLL_MS = 200;

/** The log's entries, oldest first. To `follow` is to go on with new ones, across rotations. */
export async function* readLog(dir: string, follow = false): AsyncGenerator<LogEntry> {
  const [current, ...older] = logFiles(dir);
  for (const path of older.reverse()) yield* readFile(path, () => Promise.resolve(false));
  const stillCurrent = async (file: FileHandle) => {
    await sleep(POLL_MS);
    return (await stat(current).catch(() => undefined))?.ino === (await file.stat()).ino;
  };
  if (!follow) yield* readFile(current, () => Promise.resolve(false));
  while (follow) {
    yield* readFile(current, stillCurrent);
    await sleep(POLL_MS);
  }
}

async function* readFile(
  path: string,
  mayGrow: (file: FileHandle) => Promise<boolean>,
): AsyncGenerator<LogEntry> {
  let file: FileHandle;
  try {
    file = await open(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return;
    throw new Failure(
      'LOG_UNREADABLE',
      `Cannot read ${path}: ${reasonOf(error)}`,
      'Check that you own it.',
    );
  }
  try {
    const decoder = new TextDecoder();
    const buffer = Buffer.alloc(2 ** 16);
    let rest = '';
    for (let growing = true; ;) {
      const { bytesRead } = await file.read(buffer, 0, buffer.length, null);
      if (bytesRead === 0 && !growing) break;
      if (bytesRead === 0) growing = await mayGrow(file);
      const lines = (rest + decoder.decode(buffer.subarray(0, bytesRead), { stream: true })).split(
        '\n',
      );
      rest = lines.pop() ?? '';
      for (const line of lines) yield* parse(line);
    }
    yield* parse(rest);
  } finally {
    await file.close();
  }
}

/** A line that a full disk cut short is passed over. */
function parse(line: string): LogEntry[] {
  try {
    const entry = JSON.parse(line) as LogEntry;
    const named = typeof entry.run === 'string' && typeof entry.host === 'string';
    return named && Array.isArray(entry.keys) ? [entry] : [];
  } catch {
    return [];
  }
}

export interface Refusals {
  /** Nothing, if the log does not say. */
  project: string | undefined;
  hosts: Set<string>;
  /** Each would give that endpoint its key. */
  commands: Map<string, Endpoint>;
}

/** What the run that made the project's latest request would have needed; or else any project's. */
export async function lastRunsRefusals(
  dir: string,
  project: string,
): Promise<Refusals | undefined> {
  const runs = new Map<string, Refusals>();
  let [last, own]: (Refusals | undefined)[] = [];
  for await (const entry of readLog(dir)) {
    last = runs.get(entry.run) ?? { project: entry.project, hosts: new Set(), commands: new Map() };
    runs.set(entry.run, last);
    if (entry.project === project) own = last;
    const command = bindingCommand(entry) ?? enablingCommand(entry) ?? loginCommand(entry);
    if (command) last.commands.set(command, entry);
    else if (wantsAllowing(entry)) last.hosts.add(hostToAllow(entry));
  }
  return own ?? last;
}
