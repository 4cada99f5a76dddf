import { Agent, type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Dialer } from './dial.js';
import { flatten } from '../http/headers.js';
import { hostHeader } from '../hosts.js';
import type { Outgoing } from '../http/inject.js';
import { LIMITS } from '../limits.js';
import { Refusal } from '../refusal.js';
import { companyCredentials } from './company.js';

export type Way = Pick<Outgoing, 'target' | 'guarded'>;
type PoolOptions = RequestOptions & Way;

export const routeOf = ({ target, guarded }: Way): string =>
  `${target.scheme} ${target.host} ${target.port} ${String(guarded)}`;

interface Upstream {
  socket: Duplex;
  /** Only a request with the same route may use it. */
  route: string;
  /** How long it may stay idle, and since when it is. */
  patienceMs: number;
  idleSince: number | undefined;
  isUsed?: boolean;
}

const SWEEP_MS = 1000;

/**
 * Keeps HTTP/1.1 connections alive. TLS is the dialer's job, so one pool serves both schemes.
 * Node's own bookkeeping is not used: it takes a tenth of a small request's time.
 */
export class Pool extends Agent {
  /** The longest idle first. */
  #idle: Upstream[] = [];
  #sweeper: NodeJS.Timeout | undefined;

  constructor(private readonly dialer: Dialer) {
    super({ keepAlive: true });
  }

  /** The options with which `http.request` sends this request through the pool. */
  optionsFor({ target, guarded, method, url, headers }: Outgoing): RequestOptions {
    const company = target.scheme === 'http' ? this.dialer.companyProxyFor(target) : undefined;
    const options: PoolOptions = {
      agent: this,
      host: target.host,
      port: target.port,
      method,
      path: company ? `http://${hostHeader(target)}${url}` : url,
      headers: flatten(company ? [...headers, ...companyCredentials(company)] : headers),
      maxHeaderSize: LIMITS.headerBytes,
      target,
      guarded,
    };
    return options;
  }

  hasIdle(way: Way): boolean {
    const route = routeOf(way);
    return this.#idle.findLastIndex((one) => one.route === route && isFit(one)) >= 0;
  }

  /** Takes a new connection that another has dialled. */
  keep(socket: Duplex, way: Way): void {
    this.#rest(this.#adopt(socket, routeOf(way)));
  }

  /** What `http.request` calls on its agent, though Node does not document it. */
  addRequest(request: ClientRequest, { target, guarded }: PoolOptions): void {
    const route = routeOf({ target, guarded });
    const at = this.#idle.findLastIndex((one) => one.route === route && isFit(one));
    const [idle] = at < 0 ? [] : this.#idle.splice(at, 1);
    request.reusedSocket = idle?.isUsed ?? false;
    if (idle) return lend(idle, request);
    this.dialer.forRequests(target, guarded).then(
      (socket) => lend(this.#adopt(socket, route), request),
      (error: unknown) => (request.onSocket as (...given: unknown[]) => void)(undefined, error),
    );
  }

  /** A Node that no longer asked `addRequest` would dial here, with no TLS and no guard on the address. */
  override createConnection(): never {
    throw new Refusal(
      'upstream_failed',
      `The proxy does not work on Node ${process.version}. The user can update agent-vault, or use an earlier Node.`,
    );
  }

  #adopt(socket: Duplex, route: string): Upstream {
    const upstream: Upstream = { socket, route, patienceMs: LIMITS.idleMs, idleSince: undefined };
    // What comes unasked could be taken for the answer to the next request.
    const heard = () => upstream.idleSince === undefined || socket.destroy();
    socket.on('data', heard).on('free', () => this.#rest(upstream));
    // After an upgrade, the connection is its new owner's to read.
    socket.once('agentRemove', () => socket.off('data', heard));
    return upstream;
  }

  #rest(upstream: Upstream): void {
    upstream.idleSince = Date.now();
    if (this.#idle.push(upstream) > LIMITS.idleUpstreams) this.#idle.shift()?.socket.destroy();
    this.#sweeper ??= setTimeout(() => this.#sweep(), SWEEP_MS).unref();
  }

  #sweep(): void {
    for (const one of this.#idle) if (!isFit(one)) one.socket.destroy();
    this.#idle = this.#idle.filter(({ socket }) => !socket.destroyed);
    if (this.#idle.length > 0) this.#sweeper?.refresh();
    else this.#sweeper = undefined;
  }
}

function isFit({ socket, patienceMs, idleSince = 0 }: Upstream): boolean {
  return socket.writable && Date.now() - idleSince < patienceMs;
}

function lend(upstream: Upstream, request: ClientRequest): void {
  upstream.idleSince = undefined;
  upstream.isUsed = true;
  request.on('response', ({ headers }: IncomingMessage) => {
    // We stop a second before the server says that it will.
    const seconds = /timeout=(\d+)/.exec(String(headers['keep-alive']))?.[1];
    if (seconds) upstream.patienceMs = Math.min(LIMITS.idleMs, (Number(seconds) - 1) * 1000);
  });
  // It takes any stream, though its type says otherwise.
  (request.onSocket as (socket: Duplex) => void)(upstream.socket);
}
