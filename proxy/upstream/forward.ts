// The one file that knows http-mitm-proxy. Its `listen()` is never called: that would write a CA key
// into the working folder and open a port with no password for each host.
import type { ClientRequest, IncomingMessage, RequestOptions, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { type IContext, Proxy } from 'http-mitm-proxy';
import type { Reply } from '../http/reply.js';

interface Leg {
  options: RequestOptions;
  sent: (request: ClientRequest) => void;
  answered: (response: IncomingMessage) => void;
  failed: (error: Error) => void;
}

/**
 * V8 puts the pipeline's filters straight into its old heap, from where they would keep a finished
 * exchange alive until a full collection. Emptying the context saves a tenth of the proxy's time.
 */
const RELEASED = {
  clientToProxyRequest: undefined,
  proxyToClientResponse: undefined,
  proxyToServerRequest: undefined,
  proxyToServerRequestOptions: undefined,
  serverToProxyResponse: undefined,
  onErrorHandlers: [],
  onResponseHandlers: [() => undefined],
  onRequestEndHandlers: [() => undefined],
  requestFilters: [],
};

/** The pipeline keeps nothing between requests, so all runs share one. */
class Pipeline extends Proxy {
  #next: Leg | undefined;

  constructor() {
    super();
    this.options = {};
    this.onRequest((context, proceed) => {
      const leg = this.#next;
      if (!leg) return;
      context.onError((_context, error) => leg.failed(error ?? new Error('unknown')));
      // We never tell it to go on with a response: it would ignore back-pressure.
      context.onResponse(
        ({ serverToProxyResponse: response }) => response && leg.answered(response),
      );
      // Left alone, it dials the Host header, and sends an absolute https:// URL as plain HTTP.
      context.proxyToServerRequestOptions = leg.options as IContext['proxyToServerRequestOptions'];
      // We end the request ourselves, so it is never told to.
      context.onRequestEnd(() => undefined);
      proceed();
      // Its last filter ignores back-pressure too, so the body is taken away from it.
      context.clientToProxyRequest.unpipe(context.requestFilters.at(-1) as NodeJS.WritableStream);
      if (context.proxyToServerRequest) leg.sent(context.proxyToServerRequest);
      context.proxyToClientResponse.once('close', () => Object.assign(context, RELEASED));
    });
  }

  send(request: IncomingMessage, response: Reply, leg: Leg): void {
    // It answers by itself where there is no Host, which HTTP/1.0 allows.
    request.headers.host ||= 'none';
    this.#next = leg;
    try {
      // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- It only listens to the response, so a stream's will do.
      this._onHttpServerRequest(false, request, response as ServerResponse);
    } finally {
      this.#next = undefined;
    }
  }

  /** Its own prints to the console, and ends a broken response as a success with the error in it. */
  override _onError(kind: string, context: IContext | null, error: Error): void {
    for (const handler of context?.onErrorHandlers ?? []) handler(context, error, kind);
  }
}

let pipeline: Pipeline | undefined;

export const REPEATABLE = ['GET', 'HEAD', 'OPTIONS'];

/** Sends a request in HTTP/1.1, and gives the response, paused, as soon as its head is here. */
export function forward(
  request: IncomingMessage,
  response: Reply,
  options: RequestOptions,
  body: Readable | undefined,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    if (response.destroyed) throw new Error('the client has left');
    let outgoing: ClientRequest | undefined;
    let incoming: IncomingMessage | undefined;
    (pipeline ??= new Pipeline()).send(request, response, {
      options,
      sent(sent) {
        outgoing = sent;
        // It would keep the upstream working for a client that has left.
        response.once('close', () => {
          if (!incoming?.readableEnded || !sent.writableEnded) sent.destroy();
        });
        // An upgrade that nobody asked for closes the connection with no error.
        sent.once('close', () => incoming ?? reject(new Error('closed with no response')));
        if (!body) return void sent.end();
        sent.once('continue', () => request.headers.expect && response.writeContinue());
        // If the upstream stops listening, the rest is dropped, so the client gets to read why.
        sent.once('close', () => body.unpipe(sent).resume());
        body.pipe(sent);
      },
      answered: (answer) => resolve((incoming = answer)),
      failed(error) {
        // The upstream may close an idle connection just as we use it again.
        const stale = outgoing?.reusedSocket && !incoming && !response.destroyed;
        if (stale && !body && REPEATABLE.includes(request.method ?? '')) {
          resolve(forward(request, response, options, body));
        } else reject(error);
      },
    });
  });
}
