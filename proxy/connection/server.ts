import { createServer, type IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { admitConnect, checkToken, type Origin } from '../policy/admit.js';
import { Broker } from '../broker.js';
import { isBrowserWithoutPassword, withoutCredentials } from './browsers.js';
import type { CertificateAuthority } from './ca.js';
import { exchange } from '../exchange.js';
import { head, pairs, without } from '../http/headers.js';
import { peekHello } from './hello.js';
import { parseAuthority } from '../hosts.js';
import { Http2Server } from '../http2/server.js';
import { LIMITS } from '../limits.js';
import { Refusal } from '../refusal.js';
import { noteTurnedAway, takeIfPlain } from '../tcp/sort.js';
import type { Dialled } from '../tcp/types.js';
import { sendInside } from './inside.js';
import { pass } from './pass.js';
import { ESTABLISHED, needsPause, openTunnel } from './tunnel.js';
import type { Endpoint, ProxyOptions } from '../types.js';

interface Connection {
  origin: Origin;
  broker: Broker;
  /** Ends a connection that takes too long to ask for anything. */
  deadline: NodeJS.Timeout;
  waiting: number;
  /** The latest that was asked for. */
  response?: ServerResponse;
}

type Opening = Pick<Connection, 'broker' | 'deadline'>;

const LINGER_MS = 2000;

/** Reads what clients send, and turns it into exchanges and tunnels. It listens on nothing. */
export class Server {
  readonly #broker: Broker;
  #forBrowsers: Broker | undefined;
  readonly #connections = new WeakMap<Duplex, Connection>();
  readonly #http2 = new Http2Server();
  readonly #http = createServer({
    maxHeaderSize: LIMITS.headerBytes,
    keepAliveTimeout: 0,
    insecureHTTPParser: false,
  });

  constructor(
    options: ProxyOptions,
    private readonly ca: CertificateAuthority,
  ) {
    this.#broker = new Broker(options);
    for (const event of ['request', 'checkContinue', 'checkExpectation']) {
      this.#http.on(event, this.#onRequest.bind(this));
    }
    this.#http.on('connect', this.#onConnect.bind(this)).on('upgrade', this.#onUpgrade.bind(this));
    this.#http.on('clientError', this.#onMalformed.bind(this));
  }

  /** A client that does not know of the proxy has `dialled` something else. */
  async accept(socket: Duplex, dialled?: Dialled): Promise<void> {
    const deadline = setTimeout(() => socket.destroy(), LIMITS.handshakeMs).unref();
    socket.once('close', () => clearTimeout(deadline));
    const opening = { broker: this.#broker, deadline };
    if (!dialled) return this.#serve(socket, { kind: 'proxy' }, opening);
    const { broker } = opening;
    const { port } = dialled;
    const named = parseAuthority(dialled.host ?? '')?.host;
    if (dialled.isRefused) {
      if (named) noteTurnedAway(broker, { host: named, port });
      return void socket.resume().end();
    }
    if (named) {
      const { forwards = [], sandboxed } = broker.options;
      const target = forwards.find((one) => named === 'localhost' && one.port === port)?.target;
      const isPlain = await takeIfPlain({
        broker,
        ca: this.ca,
        client: socket,
        dialled: { host: named, port },
        endpoint: target ?? { host: named, port },
        isForwarded: target !== undefined,
        sandboxed,
        established: () => clearTimeout(deadline),
      });
      if (isPlain) return;
      if (target) return this.#tunnel(socket, target, opening);
    }
    const hello = await peekHello(socket);
    if (hello?.tls === false) return this.#serve(socket, { kind: 'direct', port }, opening);
    const host = hello && parseAuthority(hello.name ?? named ?? '')?.host;
    if (host === undefined) socket.destroy();
    else this.#tunnel(socket, { host, port }, opening);
  }

  async close(): Promise<void> {
    await Promise.all([this.#broker.close(), this.#forBrowsers?.close()]);
  }

  /** Inside a tunnel, it is the one that took the CONNECT. */
  #brokerFor(request: IncomingMessage, { origin, broker }: Connection): Broker {
    const { options } = broker;
    if (origin.kind !== 'proxy' || !options.token || !isBrowserWithoutPassword(request))
      return broker;
    return (this.#forBrowsers ??= new Broker(withoutCredentials(options)));
  }

  #serve(socket: Duplex, origin: Origin, opening: Opening): void {
    if (socket instanceof TLSSocket && socket.alpnProtocol === 'h2') {
      return this.#http2.serve(socket, (request, response, malformed) => {
        clearTimeout(opening.deadline);
        void exchange(opening.broker, { request, response, origin, malformed });
      });
    }
    this.#connections.set(socket, { ...opening, origin, waiting: 0 });
    this.#http.emit('connection', socket);
    socket.resume();
  }

  #tunnel(client: Duplex, endpoint: Endpoint, opening: Opening, connect?: IncomingMessage): void {
    openTunnel({
      broker: opening.broker,
      ca: this.ca,
      client,
      endpoint,
      asked: connect !== undefined,
      needsPause: connect !== undefined && needsPause(connect),
      serve: (socket, target) => this.#serve(socket, { kind: 'tunnel', target }, opening),
      established: () => clearTimeout(opening.deadline),
    }).catch(() => client.destroy());
  }

  #onRequest(request: IncomingMessage, response: ServerResponse, upgrading?: Duplex): void {
    const connection = this.#connections.get(request.socket);
    if (!connection) return void request.socket.destroy();
    const { origin, deadline } = connection;
    clearTimeout(deadline);
    connection.response = response;
    const broker = this.#brokerFor(request, connection);
    const usual = () => exchange(broker, { request, response, origin, upgrading });
    const start = () => {
      const inside =
        origin.kind === 'proxy' && !upgrading && sendInside(broker.options, request, response);
      void (inside
        ? inside.then((isTaken) => (isTaken || response.destroyed ? undefined : usual()))
        : usual());
    };
    if (response.socket) return start();
    // Pipelined requests take turns, so one connection never holds more than one upstream.
    if (++connection.waiting > LIMITS.pipelinedRequests) return void request.socket.destroy();
    response.once('socket', () => {
      connection.waiting--;
      process.nextTick(start);
    });
  }

  #onMalformed({ code = '' }: NodeJS.ErrnoException, socket: Duplex): void {
    if (socket.writableEnded) return;
    const answering = this.#connections.get(socket)?.response;
    if (!code.startsWith('HPE_') || answering?.writableEnded === false)
      return void socket.destroy();
    const refusal =
      code === 'HPE_HEADER_OVERFLOW'
        ? new Refusal(
            'headers_too_large',
            `A request's headers may take ${LIMITS.headerBytes / 1024} KiB.`,
          )
        : new Refusal('bad_request', `The request is not valid HTTP (${code}).`);
    this.#hangUp(socket, refusal);
  }

  /** Closing at once could reset the connection before the client has read why. */
  #hangUp(socket: Duplex, refusal: Refusal): void {
    socket.end(refusal.toBytes(this.#broker.options.remedy)).resume();
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  }

  #onConnect(request: IncomingMessage, socket: Duplex, rest: Buffer): void {
    const connection = this.#connections.get(socket);
    try {
      if (connection?.origin.kind !== 'proxy') {
        throw new Refusal('bad_request', 'CONNECT cannot be sent inside a tunnel.');
      }
      const broker = this.#brokerFor(request, connection);
      checkToken(request, broker.options.token);
      const endpoint = admitConnect(request);
      if (rest.length > 0) socket.unshift(rest);
      const { deadline } = connection;
      const usual = () => this.#tunnel(socket, endpoint, { broker, deadline }, request);
      const inside = broker.options.dialInside?.(endpoint);
      if (!inside) return usual();
      void inside.then((own) => {
        if (!own) return socket.destroyed || usual();
        clearTimeout(deadline);
        socket.write(ESTABLISHED);
        return (pass(socket, own), pass(own, socket));
      });
    } catch (error) {
      this.#hangUp(socket, Refusal.from(error));
    }
  }

  #onUpgrade(request: IncomingMessage, socket: Duplex, rest: Buffer): void {
    if (rest.length > 0) socket.unshift(rest);
    if (request.method !== 'GET' || request.headers.upgrade?.toLowerCase() !== 'websocket') {
      // Any other protocol, such as h2c, could not be scrubbed. The request is read again without
      // the offer, which a server is free to ignore.
      const line = `${request.method ?? ''} ${request.url ?? ''} HTTP/${request.httpVersion}`;
      socket.unshift(head(line, without(pairs(request.rawHeaders), 'upgrade')));
      this.#http.emit('connection', socket);
      return;
    }
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    try {
      response.assignSocket(request.socket);
    } catch {
      // It was pipelined behind a request that is still being answered.
      return void socket.destroy();
    }
    socket.on('drain', () => response.emit('drain'));
    response.once('finish', () => socket.end().resume());
    this.#onRequest(request, response, socket);
  }
}
