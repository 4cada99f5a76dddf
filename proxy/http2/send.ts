import type { IncomingMessage } from 'node:http';
import { type ClientHttp2Stream, constants, sensitiveHeaders } from 'node:http2';
import { Readable } from 'node:stream';
import type { Broker } from '../broker.js';
import { forward, REPEATABLE } from '../upstream/forward.js';
import { items } from '../http/headers.js';
import { hostHeader } from '../hosts.js';
import type { Reply } from '../http/reply.js';
import { CREDENTIAL_HEADER, type Outgoing } from '../http/inject.js';
import { type Fields, fieldsOf, sendFields } from './fields.js';
import { HTTP2_LIMITS } from './limits.js';
import { cancel, StreamAnswer } from './message.js';
import type { Shared } from './sessions.js';
import { failure } from '../refusal.js';

interface Leg {
  request: IncomingMessage;
  response: Reply;
  outgoing: Outgoing;
  body: Readable | undefined;
}

/** The stream came to nothing, and the request can safely be sent again with this body. */
interface Again {
  body: Readable | undefined;
  error: Error;
  needsOlder: boolean;
}

const ATTEMPTS = 3;
/** A client that gives up after so long may have been waiting on a connection that is dead. */
const SUSPICIOUS_MS = 2000;

/** Sends a request in the version that its upstream picks, and gives the response at its head. */
export function sendUpstream(broker: Broker, leg: Leg, attempt = 1): Promise<IncomingMessage> {
  const { request, response, outgoing, body } = leg;
  const inOlder = () => forward(request, response, broker.pool.optionsFor(outgoing), body);
  // HTTP/2 has no transfer coding, such as gzip.
  const isCoded = body && items(request.headers['transfer-encoding']).some((c) => c !== 'chunked');
  if (isCoded || broker.sessions.isForPool(outgoing)) return inOlder();
  // Whoever listens to it meanwhile must not start its flow.
  body?.pause();
  const taking = broker.sessions.take(outgoing);
  // The body is then dropped, so that the client gets to read why.
  taking.catch(() => body?.resume());
  return taking.then(async (shared) => {
    if (!shared) return inOlder();
    const result = await onStream(shared, leg);
    if (result instanceof StreamAnswer) return result;
    if (attempt === ATTEMPTS) throw result.error;
    if (result.needsOlder) broker.sessions.demandOlder(outgoing);
    return sendUpstream(broker, { ...leg, body: result.body }, attempt + 1);
  });
}

function onStream(shared: Shared, leg: Leg): Promise<StreamAnswer | Again> {
  const { request, response, outgoing, body } = leg;
  const { isUsed } = shared;
  const start = performance.now();
  const stream = open(shared, leg);
  return new Promise((resolve, reject) => {
    let isAnswered = false;
    let sent: Buffer[] | undefined = [];
    let size = 0;
    const pass = (chunk: Buffer) => {
      if ((size += chunk.length) > HTTP2_LIMITS.replayBytes) sent = undefined;
      sent?.push(chunk);
      if (!stream.writable || stream.write(chunk)) return;
      body?.pause();
      stream.once('drain', () => body?.resume());
    };
    const end = () => stream.end();
    const answer = new StreamAnswer(stream, shared.socket, () => {
      isAnswered = true;
      sent = undefined;
      resolve(answer);
    });
    response.once('close', () => {
      if (stream.closed) return void stream.destroy();
      if (!isAnswered && performance.now() - start > SUSPICIOUS_MS) shared.retire();
      if (!answer.complete || !stream.writableEnded) cancel(stream);
    });
    let met: Error | undefined;
    stream.on('error', (error: Error) => (met = error));
    stream.on('close', () => {
      shared.release();
      body?.off('data', pass).off('end', end);
      // The rest is dropped, so the client gets to read why.
      if (isAnswered) return void body?.resume();
      const error = met ?? failure('ECONNRESET');
      const needsOlder = stream.rstCode === constants.NGHTTP2_HTTP_1_1_REQUIRED;
      // So a server turns away what crossed its GOAWAY, which many send after so many requests.
      const isUnread = needsOlder || stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
      const isStale = isUsed && !shared.hasRoom && !body && REPEATABLE.includes(outgoing.method);
      if (sent && !response.destroyed && (isUnread || isStale))
        return resolve({ body: body && replayed(sent, body.pause()), error, needsOlder });
      body?.resume();
      reject(error);
    });
    if (!body) return;
    if (request.headers.expect) stream.once('continue', () => response.writeContinue());
    if (body.readableEnded) end();
    else body.on('data', pass).on('end', end).resume();
  });
}

function open(shared: Shared, { request, response, outgoing, body }: Leg): ClientHttp2Stream {
  try {
    if (response.destroyed) throw new Error('the client has left');
    const fields = fieldsOf(outgoing.headers);
    // Compressed beside a client's own fields, a secret could be guessed from the size of both.
    const secret = Object.keys(fields).filter((name) => CREDENTIAL_HEADER.test(name));
    fields[':method'] = outgoing.method;
    fields[':scheme'] = 'https';
    fields[':authority'] = hostHeader(outgoing.target);
    fields[':path'] = outgoing.url;
    if (items(request.headers.te as string | undefined).includes('trailers'))
      fields.te = 'trailers';
    const send = (all: Fields) => shared.session.request(all, { endStream: !body });
    return sendFields(Object.assign(fields, { [sensitiveHeaders]: secret }), send);
  } catch (error) {
    shared.release();
    throw error;
  }
}

function replayed(sent: Buffer[], rest: Readable): Readable {
  async function* chunks() {
    yield* sent;
    if (!rest.readableEnded) yield* rest;
  }
  // A body fails only with its client's response, which ends the upstream's request.
  return Readable.from(chunks(), { objectMode: false }).on('error', () => undefined);
}
