// A file of JSON lines that is added to. A kill or a full disk can cut a line, and costs no other.
import {
  appendFileSync,
  closeSync,
  fsyncSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { codeOf } from '../errors.js';
import { attempt } from './disk.js';

const BATCH = 2 ** 18;
const SPARE_LINES = 500;

export function readLines<T>(file: string): T[] {
  try {
    return readFileSync(file, 'utf8')
      .split('\n')
      .flatMap((line) => attempt(() => [JSON.parse(line) as T]) ?? []);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

export const isMostlyOutdated = (lines: number, current: number): boolean =>
  lines > 2 * current + SPARE_LINES;

/** Whole or not at all. */
export function replaceLines(file: string, lines: unknown[]): void {
  const draft = `${file}.${process.pid}.new`;
  try {
    const text = lines.map((line) => JSON.stringify(line)).join('\n');
    writeFileSync(draft, text, { mode: 0o600, flush: true });
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}

export class LineLog {
  #fd: number | undefined;
  #unwritten = '';
  #retryAt = BATCH;
  #added = 0;

  constructor(private readonly file: string) {}

  add(line: unknown): void {
    this.#added++;
    this.#unwritten += `\n${JSON.stringify(line)}`;
    if (this.#unwritten.length >= this.#retryAt) this.tryFlush();
  }

  flush(durably = false): void {
    if (!this.#unwritten) return;
    this.#fd ??= openSync(this.file, 'a', 0o600);
    appendFileSync(this.#fd, this.#unwritten);
    this.#unwritten = '';
    if (durably) fsyncSync(this.#fd);
  }

  /** What cannot be written now is tried again with the next. */
  tryFlush(): void {
    attempt(() => this.flush());
    this.#retryAt = this.#unwritten.length + BATCH;
  }

  /** Replaces the file with `current`, of about `holding` lines, if that is worth it. It must have no other writer. */
  compact(holding: number, current: () => unknown[]): void {
    if (!isMostlyOutdated(this.#added, holding)) return;
    this.#added = 0;
    // If that fails, the longer file says the same.
    attempt(() => {
      this.flush();
      replaceLines(this.file, current());
      this.close();
    });
  }

  close(): void {
    this.tryFlush();
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
