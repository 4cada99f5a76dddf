// A file of JSON lines that is only added to. A kill or a full disk can cut a line, and costs no other.
import { appendFileSync, closeSync, fsyncSync, openSync, readFileSync } from 'node:fs';
import { codeOf } from '../errors.js';
import { attempt } from './disk.js';

const BATCH = 2 ** 18;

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

  constructor(private readonly file: string) {}

  add(line: unknown): void {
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

  close(): void {
    this.tryFlush();
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
