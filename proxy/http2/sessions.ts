import { type ClientHttp2Session, connect, type Settings } from 'node:http2';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { type Dialer, inTime } from '../upstream/dial.js';
import { hostHeader } from '../hosts.js';
import { LIMITS } from '../limits.js';
import { type Pool, routeOf, type Way } from '../upstream/pool.js';
import { HTTP2_LIMITS, sessionOptions } from './limits.js';

/** An HTTP/2 connection to an upstream. */
export class Shared {
  /** Whether it has carried a stream to its end, and so may have been closed while it was idle. */
  isUsed = false;
  #streams = 0;
  #most = 1;
  #isRetired = false;
  #idleSince = Date.now();
  readonly #timer = setTimeout(() => this.#streams === 0 && this.retire(), LIMITS.idleMs).unref();

  constructor(
    readonly session: ClientHttp2Session,
    readonly socket: TLSSocket,
  ) {
    session.on('error', () => undefined).once('close', () => clearTimeout(this.#timer));
    session.on('remoteSettings', ({ maxConcurrentStreams = Infinity }: Settings) => {
      this.#most = Math.max(1, Math.min(maxConcurrentStreams, HTTP2_LIMITS.streamsPerConnection));
    });
    socket.once('end', () => socket.destroy());
  }

  get hasRoom(): boolean {
    if (this.#isRetired || this.session.closed || this.session.destroyed) return false;
    // No timer runs while a laptop sleeps.
    if (this.#streams === 0) return Date.now() - this.#idleSince < LIMITS.idleMs;
    return this.#streams < this.#most;
  }

  take(): this {
    this.#streams++;
    return this;
  }

  release(): void {
    this.isUsed = true;
    if (--this.#streams > 0) return;
    if (this.#isRetired) return this.session.destroy();
    this.#idleSince = Date.now();
    if (!this.session.destroyed) this.#timer.refresh();
  }

  /** It gets no new stream, and closes after its last. */
  retire(): void {
    this.#isRetired = true;
    if (this.#streams === 0) this.session.destroy();
  }
}

const REMEMBERED_ROUTES = 256;

/** Finds which version an upstream speaks, and keeps the connections of those that speak HTTP/2. */
export class Sessions {
  readonly #open = new Map<Shared, string>();
  readonly #dialling = new Map<string, Promise<unknown>>();
  /** The routes that last `chose` HTTP/1.1, and those that said in HTTP/2 that they `demand` it. */
  readonly #older = new Map<string, 'chose' | 'demand'>();

  constructor(
    private readonly dialer: Dialer,
    private readonly pool: Pool,
  ) {}

  /** Whether it is known at once that the request goes in HTTP/1.1. */
  isForPool(way: Way): boolean {
    if (way.target.scheme === 'http') return true;
    const older = this.#older.get(routeOf(way));
    return older === 'demand' || (older === 'chose' && this.pool.hasIdle(way));
  }

  /** A place on a connection, to be released. Gives nothing if the pool is to carry the request. */
  async take(way: Way): Promise<Shared | undefined> {
    const route = routeOf(way);
    for (;;) {
      for (const [shared, its] of this.#open)
        if (its === route && shared.hasRoom) return shared.take();
      // Requests that come together wait for one connection, unless each will need its own.
      const pending = this.#older.has(route) ? undefined : this.#dialling.get(route);
      if (!pending) break;
      await pending;
    }
    const dialling = this.#dial(way, route).finally(() => this.#dialling.delete(route));
    this.#dialling.set(route, dialling);
    return dialling;
  }

  demandOlder(way: Way): void {
    this.#remember(routeOf(way), 'demand');
  }

  #remember(route: string, how: 'chose' | 'demand'): void {
    if (this.#older.size >= REMEMBERED_ROUTES) this.#older.clear();
    this.#older.set(route, how);
  }

  async #dial(way: Way, route: string): Promise<Shared | undefined> {
    const socket = await this.dialer.forEitherVersion(way.target, way.guarded);
    if (socket.alpnProtocol !== 'h2') {
      this.#remember(route, 'chose');
      this.pool.keep(socket, way);
      return undefined;
    }
    this.#older.delete(route);
    const session = connect(`https://${hostHeader(way.target)}`, {
      ...sessionOptions({ enablePush: false, initialWindowSize: HTTP2_LIMITS.responseWindowBytes }),
      createConnection: (): Duplex => socket,
    });
    const shared = new Shared(session, socket).take();
    session.setLocalWindowSize(HTTP2_LIMITS.connectionWindowBytes);
    // They say how many streams it takes.
    await inTime(socket, new Promise((resolve) => session.once('remoteSettings', resolve)));
    if (session.destroyed) return shared;
    this.#open.set(shared, route);
    session.once('close', () => this.#open.delete(shared));
    if (this.#open.size > LIMITS.idleUpstreams) this.#retireOldest();
    return shared;
  }

  #retireOldest(): void {
    const [oldest] = this.#open.keys();
    oldest?.retire();
    if (oldest) this.#open.delete(oldest);
  }
}
