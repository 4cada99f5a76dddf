import { type IncomingHttpHeaders, type IncomingMessage, METHODS } from 'node:http';
import { constants, createServer, type ServerHttp2Stream } from 'node:http2';
import type { TLSSocket } from 'node:tls';
import type { Reply } from '../http/reply.js';
import { Refusal } from '../refusal.js';
import { HTTP2_LIMITS, sessionOptions } from './limits.js';
import { StreamRequest } from './message.js';
import { StreamReply } from './reply.js';

/** With `malformed`, the request is to get that answer and no other. */
type Handler = (request: IncomingMessage, response: Reply, malformed?: Refusal) => void;

/** Those that HTTP/1.1's parser takes, so that no rule meets a method that it could not before. */
const TAKEN = new Set(METHODS.filter((method) => method !== 'CONNECT'));

/** Turns the streams of clients' HTTP/2 connections into requests. */
export class Http2Server {
  #streams = 0;

  serve(socket: TLSSocket, handle: Handler): void {
    const server = createServer(
      sessionOptions({
        maxConcurrentStreams: HTTP2_LIMITS.streamsPerConnection,
        initialWindowSize: HTTP2_LIMITS.requestWindowBytes,
      }),
    );
    server.on('session', (session) => {
      session.setLocalWindowSize(HTTP2_LIMITS.connectionWindowBytes);
      const mayReset = resetAllowance();
      let isFlooded = false;
      const noteReset = () => {
        if (isFlooded || session.destroyed || mayReset()) return;
        isFlooded = true;
        session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM);
        // Destroyed while it reads, it would not send that.
        setImmediate(() => session.destroy());
      };
      session.on('stream', (stream, fields, _flags, raw: string[] = []) => {
        stream.on('error', () => undefined);
        if (isFlooded) return;
        const response = this.#open(stream, socket, { fields, raw }, handle);
        if (!response || response.destroyed) noteReset();
        else response.on('close', () => response.isFinished || noteReset());
      });
    });
    // The socket may stay half open, and a session does not notice its end.
    socket.once('end', () => socket.destroy());
    // Only Node's own TLS server clears this, and the session would wait for it.
    server.emit('connection', Object.assign(socket, { secureConnecting: false }));
  }

  #open(
    stream: ServerHttp2Stream,
    socket: TLSSocket,
    head: { fields: IncomingHttpHeaders; raw: string[] },
    handle: Handler,
  ): StreamReply | undefined {
    if (stream.closed) return undefined;
    if (this.#streams >= HTTP2_LIMITS.streams) {
      stream.close(constants.NGHTTP2_REFUSED_STREAM);
      return undefined;
    }
    this.#streams++;
    stream.on('close', () => this.#streams--);
    const response = new StreamReply(stream);
    const request = new StreamRequest(stream, socket, head, () => response.destroy());
    handle(request, response, faultOf(head.fields));
    // What is left of the body is dropped, so that the client gets to read its answer.
    response.on('close', () => request.readableEnded || request.unpipe().resume());
    return response;
  }
}

function faultOf(fields: IncomingHttpHeaders): Refusal | undefined {
  if (!TAKEN.has(String(fields[':method'])))
    return new Refusal('bad_request', 'The request has a method that cannot be sent here.');
  if (fields[':scheme'] !== 'https')
    return new Refusal('bad_request', 'On this connection, :scheme must be https.');
  return undefined;
}

/** A stream that is reset frees its place at once, but has already cost us and the upstream. */
function resetAllowance(): () => boolean {
  const { resets, resetsPerSecond } = HTTP2_LIMITS;
  let left: number = resets;
  let last = performance.now();
  return () => {
    const now = performance.now();
    left = Math.min(resets, left + ((now - last) / 1000) * resetsPerSecond) - 1;
    last = now;
    return left >= 0;
  };
}
