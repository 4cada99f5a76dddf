import type { Refusal } from '../refusal.js';
import type { Header } from '../types.js';

/** The response to a client, in any version of HTTP: the part of ServerResponse that we use. */
export interface Reply {
  readonly destroyed: boolean;
  readonly headersSent: boolean;
  readonly writableLength: number;
  sendDate: boolean;
  statusMessage: string;
  writeContinue(): void;
  writeHead(status: number, headers: Record<string, string | number>): this;
  writeHead(status: number, phrase: string, rawHeaders: string[]): this;
  write(chunk: Buffer): boolean;
  addTrailers(trailers: Header[]): void;
  end(last?: Buffer | string): unknown;
  destroy(): unknown;
  /** In place of `destroy`, where the client can still be told why. */
  breakOff?(why: Refusal): void;
  on(event: 'close' | 'drain', listener: () => void): this;
  once(event: 'close' | 'drain', listener: () => void): this;
}
