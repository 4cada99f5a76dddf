import { EventEmitter } from 'node:events';
import type { ServerHttp2Stream } from 'node:http2';
import { pairs } from '../http/headers.js';
import type { Reply } from '../http/reply.js';
import { failure, Refusal } from '../refusal.js';
import type { Header } from '../types.js';
import { type Fields, fieldsOf, sendFields } from './fields.js';
import { grpcStatusOf, isGrpc } from './grpc.js';

/** The response on a stream. As in HTTP/1.1, it closes once it is sent or the client has left. */
export class StreamReply extends EventEmitter implements Reply {
  destroyed = false;
  sendDate = true;
  statusMessage = '';
  /** Whether it closed with all of it sent. */
  isFinished = false;
  #head: Fields | undefined;
  #trailers: Header[] = [];
  readonly #stream: ServerHttp2Stream;

  constructor(stream: ServerHttp2Stream) {
    super();
    this.#stream = stream;
    stream.on('drain', () => this.emit('drain'));
    // A stream that was reset closes only once its body has been read.
    stream.on('aborted', () => process.nextTick(() => this.destroy()));
    stream.on('close', () => this.#close());
    stream.on('wantTrailers', () =>
      this.#trying(() => {
        sendFields(fieldsOf(this.#trailers), (fields) => stream.sendTrailers(fields));
        this.#finish();
      }),
    );
  }

  get headersSent(): boolean {
    return this.#head !== undefined;
  }

  get writableLength(): number {
    return this.#stream.writableLength;
  }

  writeContinue(): void {
    if (!this.#head) this.#trying(() => this.#stream.additionalHeaders({ ':status': 100 }));
  }

  /** The head waits for the first write, since a response with no body must be one frame for gRPC. */
  writeHead(status: number, named: string | Record<string, string | number>, raw: string[] = []) {
    const headers =
      typeof named === 'string'
        ? pairs(raw)
        : Object.entries(named).map(([name, value]): Header => [name, String(value)]);
    if (status < 200 || status > 599 || headers.some(([name]) => name === 'Transfer-Encoding')) {
      const message = 'The response has a status or a transfer coding that HTTP/2 cannot carry.';
      throw new Refusal('unreadable_response', `${message} Ask for it in HTTP/1.1.`);
    }
    this.#head = fieldsOf(headers);
    this.#head[':status'] = String(status);
    if (status === 204) delete this.#head['content-length'];
    return this;
  }

  write(chunk: Buffer): boolean {
    this.#respond(false);
    return chunk.length === 0 || !this.#stream.writable || this.#stream.write(chunk);
  }

  addTrailers(trailers: Header[]): void {
    this.#trailers = trailers;
  }

  end(last?: Buffer | string): void {
    this.#respond(!last?.length && this.#trailers.length === 0);
    if (this.#stream.writable) this.#stream.end(last);
    else if (!this.#stream.closed) process.nextTick(() => this.#finish());
  }

  destroy(): void {
    // With no error the reset would be NO_ERROR, which some clients take for the body's end.
    if (!this.isFinished) this.#stream.destroy(failure('ECONNRESET'));
    this.#close();
  }

  breakOff(why: Refusal): void {
    if (!isGrpc(this.#head?.['content-type'])) return this.destroy();
    this.addTrailers(Object.entries(grpcStatusOf(why, `agent-vault: ${why.message}`)));
    this.end();
  }

  #respond(endStream: boolean): void {
    if (this.#stream.headersSent) return;
    const options = { endStream, waitForTrailers: !endStream, sendDate: this.sendDate };
    this.#trying(() =>
      sendFields(this.#head ?? {}, (fields) => this.#stream.respond(fields, options)),
    );
  }

  /** Node throws if the stream was reset a moment ago, and most of our callers are listeners. */
  #trying(send: () => void): void {
    try {
      send();
    } catch {
      this.destroy();
    }
  }

  #finish(): void {
    this.isFinished = true;
    this.#close();
  }

  #close(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    this.emit('close');
  }
}
