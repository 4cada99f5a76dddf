// What comes in on a stream, in the form that HTTP/1.1 has, so that one path serves both.
import { type IncomingHttpHeaders, IncomingMessage, STATUS_CODES } from 'node:http';
import type { ClientHttp2Stream, Http2Stream, ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { addAbortSignal, Readable } from 'node:stream';
import { pairs } from '../http/headers.js';
import { byName, rawHeadersOf } from './fields.js';
import { failure } from '../refusal.js';

const ABORTED = AbortSignal.abort();
const TRUE_END = Symbol('true end');
const ignore = () => undefined;

/** Resets a stream with CANCEL. Its own `close` would first end the body, as if that were whole. */
export function cancel(stream: Http2Stream): void {
  if (!stream.destroyed) addAbortSignal(ABORTED, stream);
}

abstract class StreamMessage extends IncomingMessage {
  override httpVersion = '2.0';
  override httpVersionMajor = 2;
  override httpVersionMinor = 0;

  constructor(
    protected readonly stream: Http2Stream,
    socket: Socket,
  ) {
    super(socket);
    stream.on('data', (chunk: Buffer) => this.push(chunk) || stream.pause()).on('close', forget);
  }

  /** The message was given up before its end. */
  protected abstract abandon(): void;

  protected setHead(fields: IncomingHttpHeaders, raw: string[]): void {
    this.rawHeaders = rawHeadersOf(raw);
    this.headers = fields;
  }

  protected finish(): void {
    this.complete = true;
    this.push(null);
  }

  override _read(): void {
    this.stream.resume();
  }

  /** The inherited one would close the connection, which other streams share. */
  override _destroy(error: Error | null, done: (error?: Error | null) => void): void {
    if (!this.complete) this.abandon();
    done(this.listenerCount('error') > 0 ? error : null);
  }
}

export class StreamRequest extends StreamMessage {
  constructor(
    stream: ServerHttp2Stream,
    socket: Socket,
    head: { fields: IncomingHttpHeaders; raw: string[] },
    protected readonly abandon: () => void,
  ) {
    super(stream, socket);
    const { fields, raw } = head;
    this.method = fields[':method'] as string;
    this.url = fields[':path'] as string | undefined;
    this.setHead(fields, raw);
    const authority = fields[':authority'] as string | undefined;
    if (authority !== undefined) this.rawHeaders.unshift('host', (fields.host = authority));
    const distinct = byName<string[]>();
    for (const [name, value] of pairs(this.rawHeaders)) (distinct[name] ??= []).push(value);
    this.headersDistinct = distinct;

    if (stream.endAfterHeaders) {
      this.finish();
      return;
    }
    // That is how HTTP/1.1 says that a body follows, of a length not yet known.
    if (fields['content-length'] === undefined) fields['transfer-encoding'] = 'chunked';
    // Node ends a stream that was reset too.
    stream.on('end', () => (stream.closed ? stream.destroy() : this.finish()));
    stream.on('close', () => this.complete || this.destroy(failure('ECONNRESET')));
  }
}

export class StreamAnswer extends StreamMessage {
  /** `answered` is called when the head is here. */
  constructor(stream: ClientHttp2Stream, socket: Socket, answered: () => void) {
    super(stream, socket);
    stream.on('response', (fields, _flags, raw: string[] = []) => {
      this.statusCode = fields[':status'];
      this.statusMessage = STATUS_CODES[this.statusCode ?? 0] ?? '';
      this.setHead(fields, raw);
      answered();
    });
    stream.on('trailers', (_fields, _flags, raw: string[] = []) => {
      this.rawTrailers = rawHeadersOf(raw);
    });
    let isWhole = false;
    stream.push = pushAndTell;
    stream.on(TRUE_END, () => {
      if (isWhole) return;
      isWhole = true;
      // Node would drop what is unread if the upstream now reset the stream or hung up.
      while (stream.read() !== null);
      // The trailers' event is already waiting for that tick.
      process.nextTick(() => this.finish());
    });
    stream.on('end', () => isWhole || stream.destroy());
    stream.on('close', () => isWhole || this.destroy(failure('ECONNRESET')));
  }

  protected abandon(): void {
    cancel(this.stream);
  }
}

/**
 * No event tells a body's end from a reset with NO_ERROR or a lost connection. But only at a true
 * end is the stream still open when Node pushes its null.
 */
function pushAndTell(this: Http2Stream, chunk: unknown): boolean {
  const wantsMore = Readable.prototype.push.call(this, chunk);
  if (chunk === null && !this.closed) this.emit(TRUE_END);
  return wantsMore;
}

/**
 * A closed stream stays in memory until a full collection, and through its listeners so would the
 * whole exchange. The event that is under way still reaches them all.
 */
function forget(this: Http2Stream): void {
  // With a listener for that event, Node would take them off one by one.
  this.removeAllListeners('removeListener').removeAllListeners().on('error', ignore);
}
