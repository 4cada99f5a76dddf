import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { request } from 'node:http';
import net, { isIP, type Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Duplex } from 'node:stream';
import tls, { type SecureContext, type TLSSocket } from 'node:tls';
import { isGuarded } from '../policy/addresses.js';
import { flatten } from '../http/headers.js';
import { DEFAULT_PORTS, formatAuthority, HOST_ALIAS, isLoopback } from '../hosts.js';
import { LIMITS } from '../limits.js';
import { companyCredentials, companyProxyFor } from './company.js';
import { failure, Refusal } from '../refusal.js';
import type { Endpoint, ProxyOptions, Target, Upstream } from '../types.js';

const LOOPBACK = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
];

const NO_SUCH_NAME = 'no container, compose service or host has that name';
const FORWARD_FAILURES: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there',
  ENETUNREACH: 'no network leads there',
  ETIMEDOUT: 'it does not answer',
  ENOTFOUND: NO_SUCH_NAME,
  EAI_AGAIN: NO_SUCH_NAME,
};

const upstreamOf = (socket: Socket): Upstream => ({
  socket,
  isLocal: isLoopback(socket.remoteAddress ?? ''),
});

/** Opens every connection that leaves the proxy. */
export class Dialer {
  readonly #open = new Set<Duplex>();
  readonly #toldOfForwards = new Set<string>();
  #trust: SecureContext | undefined;
  #closed = false;
  #warned = false;

  constructor(
    private readonly options: Pick<
      ProxyOptions,
      'roots' | 'company' | 'sandboxed' | 'warn' | 'forwards' | 'dialContainer'
    >,
  ) {}

  companyProxyFor(target: Target): URL | undefined {
    if (this.#isOwnHost(target.host) || this.#isForwarded(target)) return undefined;
    return companyProxyFor(target, this.options.company);
  }

  /**
   * A connection that takes HTTP requests for the target: over verified TLS for https, and for
   * plain HTTP behind a company proxy, to that proxy.
   */
  async forRequests(target: Target, guarded: boolean): Promise<Duplex> {
    if (target.scheme === 'https')
      return this.#secure(await this.forBytes(target, guarded), target);
    if (this.#isForwarded(target)) return this.forBytes(target, guarded);
    const company = this.companyProxyFor(target);
    return company ? this.#toCompany(company, target, guarded) : this.#direct(target, guarded);
  }

  /** The same for https, where the upstream may pick HTTP/2. */
  async forEitherVersion(target: Target, guarded: boolean): Promise<TLSSocket> {
    return this.#secure(await this.forBytes(target, guarded), target, ['h2', 'http/1.1']);
  }

  /** A connection that carries any bytes to the endpoint. */
  async forBytes(endpoint: Endpoint, guarded: boolean): Promise<Duplex> {
    return (await this.forTcp(endpoint, guarded)).socket;
  }

  /** The same, and whether it stays on this machine. */
  async forTcp(endpoint: Endpoint, guarded: boolean): Promise<Upstream> {
    if (this.#isForwarded(endpoint)) return this.#toForward(endpoint, guarded);
    const company = this.companyProxyFor({ ...endpoint, scheme: 'https' });
    if (!company) return upstreamOf(await this.#direct(endpoint, guarded));
    const socket = await this.#toCompany(company, endpoint, guarded);
    const path = formatAuthority(endpoint.host, endpoint.port);
    const headers = flatten([['Host', path], ...companyCredentials(company)]);
    const connect = request({ method: 'CONNECT', path, headers, createConnection: () => socket });
    const [{ statusCode }, , rest] = (await inTime(socket, once(connect.end(), 'connect'))) as [
      { statusCode: number },
      Socket,
      Buffer,
    ];
    if (statusCode !== 200) {
      socket.destroy();
      const message = `The proxy in the user's HTTPS_PROXY answered ${statusCode} for ${path}.`;
      if (statusCode === 407) this.#warn('it answered 407. Check the user name and password in it');
      throw new Refusal('upstream_failed', message, endpoint);
    }
    if (rest.length > 0) socket.unshift(rest);
    return { socket, isLocal: false };
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#open) socket.destroy();
  }

  #isForwarded({ host, port }: Endpoint): boolean {
    const { forwards = [] } = this.options;
    return forwards.some(({ target }) => target.host === host && target.port === port);
  }

  /** The client sees only that its connection was closed, so the user is told why. */
  async #toForward(target: Endpoint, guarded: boolean): Promise<Upstream> {
    const { dialContainer, warn } = this.options;
    try {
      const isName = !isIP(target.host) && !this.#isOwnHost(target.host);
      const container = isName ? await dialContainer?.(target) : undefined;
      if (container) return { ...container, socket: this.#track(container.socket) };
      return upstreamOf(await this.#direct(target, guarded));
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      const line = `--forward cannot reach ${formatAuthority(target.host, target.port)}: ${FORWARD_FAILURES[code] ?? (message || code)}`;
      if (!this.#closed && !this.#toldOfForwards.has(line)) warn(line);
      this.#toldOfForwards.add(line);
      throw error;
    }
  }

  async #direct(endpoint: Endpoint, guarded: boolean): Promise<Socket> {
    const addresses = await this.#resolve(endpoint, guarded);
    const socket = net.connect({
      host: endpoint.host,
      port: endpoint.port,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: 30_000,
      autoSelectFamily: true,
      autoSelectFamilyAttemptTimeout: 1000,
      // The addresses that were judged are the ones dialled, so a name cannot change between.
      lookup: (_host, _options, done) => process.nextTick(done, null, addresses),
    });
    await inTime(this.#track(socket), once(socket, 'connect'));
    return socket;
  }

  async #toCompany(company: URL, endpoint: Endpoint, guarded: boolean): Promise<Socket> {
    // The company proxy resolves the name itself, and may be the only one that can.
    if (guarded) {
      await this.#resolve(endpoint, true).catch((error: unknown) => {
        if (error instanceof Refusal) throw error;
      });
    }
    const scheme = company.protocol === 'https:' ? 'https' : 'http';
    const proxy = {
      host: company.hostname.replace(/^\[|\]$/g, ''),
      port: Number(company.port || DEFAULT_PORTS[scheme]),
    };
    try {
      const socket = await this.#direct(proxy, false);
      return scheme === 'https' ? await this.#secure(socket, proxy) : socket;
    } catch (error) {
      const why = Refusal.from(error, proxy).message;
      this.#warn(why.replace(/^T/, 't').replace(/\.$/, ''));
      throw new Refusal('upstream_failed', `The user's own proxy cannot be used. ${why}`, endpoint);
    }
  }

  /** Clients show only the status of a CONNECT that failed, and the user would blame the API. */
  #warn(why: string): void {
    if (this.#warned || this.#closed) return;
    this.#warned = true;
    this.options.warn(`cannot use the proxy in your HTTPS_PROXY or HTTP_PROXY: ${why}`);
  }

  async #secure(plain: Duplex, { host }: Endpoint, offer = ['http/1.1']): Promise<TLSSocket> {
    const socket = tls.connect({
      socket: plain,
      host,
      ...(isIP(host) ? {} : { servername: host }),
      secureContext: (this.#trust ??= tls.createSecureContext({ ca: this.options.roots })),
      ALPNProtocols: offer,
      // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: true,
    });
    await inTime(this.#track(socket), once(socket, 'secureConnect'));
    return socket;
  }

  async #resolve(endpoint: Endpoint, guarded: boolean): Promise<LookupAddress[]> {
    const { host } = endpoint;
    const addresses = this.#isOwnHost(host) ? LOOPBACK : await lookup(host, { all: true });
    if (!guarded) return addresses;
    const own = Object.values(networkInterfaces()).flatMap((list = []) =>
      list.map((i) => i.address),
    );
    const permitted = addresses.filter(({ address }) => !isGuarded(address, own));
    if (permitted.length > 0) return permitted;
    const message = `${host} is a private address or the host's own, which a sandbox reaches only if it is allowed by name.`;
    throw new Refusal('address_not_allowed', message, endpoint);
  }

  /** These are never looked up: plain HTTP to them may carry a credential. */
  #isOwnHost(host: string): boolean {
    return host === 'localhost' || (this.options.sandboxed && host === HOST_ALIAS);
  }

  #track<S extends Duplex>(socket: S): S {
    this.#open.add(socket);
    // Between owners a socket has no other listener, and an unheard error would end the process.
    socket.on('error', () => undefined).once('close', () => this.#open.delete(socket));
    return this.#closed ? socket.destroy() : socket;
  }
}

/** Waits for a step of opening a connection, and no longer than the socket lives. */
export function inTime<T>(socket: Socket, step: Promise<T>): Promise<T> {
  const timer = setTimeout(() => socket.destroy(failure('ETIMEDOUT')), LIMITS.handshakeMs);
  return new Promise<T>((resolve, reject) => {
    step.then(resolve, reject);
    socket.once('close', () => setImmediate(reject, failure('ECONNRESET')));
  }).finally(() => clearTimeout(timer));
}
