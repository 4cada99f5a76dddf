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

  /**
   * Once most lines are outdated, replaces the file with `current`, whole or not at all. `holding` is
   * about how many lines that has. No other process may be adding to the file.
   */
  compact(holding: number, current: () => unknown[]): void {
    if (this.#added <= 2 * holding + SPARE_LINES) return;
    this.#added = 0;
    const draft = `${this.file}.new`;
    try {
      this.flush();
      const lines = current().map((line) => JSON.stringify(line));
      writeFileSync(draft, lines.join('\n'), { mode: 0o600, flush: true });
      renameSync(draft, this.file);
      this.close();
    } catch {
      // The longer file says the same.
      attempt(() => rmSync(draft));
    }
  }

  close(): void {
    this.tryFlush();
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
