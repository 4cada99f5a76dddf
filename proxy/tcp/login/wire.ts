// The connection to a database, and whether a password may travel on it.
import { once } from 'node:events';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import tls, { type SecureContext, TLSSocket } from 'node:tls';
import { formatAuthority, HOST_ALIAS, parseAuthority } from '../../hosts.js';
import type { DatabaseLogin, TlsMode } from '../../types.js';
import { Closed } from './bytes.js';
import { type Call, LoginRefusal } from './types.js';

const BY_STRICTNESS: TlsMode[] = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'];
const rank = (mode: TlsMode) => BY_STRICTNESS.indexOf(mode);

const trusts = new WeakMap<DatabaseLogin, SecureContext>();

export class Wire {
  /** TLS is settled before a client says who it is, so the strictest login decides for all. */
  readonly #strictest: DatabaseLogin;
  readonly #name: string;
  /** Our own TLS to the server. That to a company's proxy does not count. */
  encrypted: TLSSocket | undefined;

  private constructor(
    private readonly call: Call,
    public socket: Duplex,
    private readonly local: boolean,
  ) {
    this.#strictest = call.logins.reduce((a, b) => (rank(b.tls) > rank(a.tls) ? b : a));
    this.#name = formatAuthority(call.endpoint.host, call.endpoint.port);
  }

  static async open(call: Call): Promise<Wire> {
    const { socket, isLocal } = await call.dial();
    return new Wire(call, socket, isLocal);
  }

  get needsTls(): boolean {
    return rank(this.#strictest.tls) >= rank('require');
  }

  /** Whether to ask the server for TLS. A client can add it, and cannot take it away. */
  wantsTls(clientDoes: boolean): boolean {
    return clientDoes || this.needsTls || (this.#strictest.tls === 'prefer' && !this.local);
  }

  /** To be called when the server has no TLS to offer. */
  goWithoutTls(): void {
    if (!this.needsTls) return;
    const message = `${this.#name} offers no TLS, and its password is bound with sslmode=${this.#strictest.tls}.`;
    throw new LoginRefusal('login_unprotected', message);
  }

  async startTls(): Promise<void> {
    const login = this.#strictest;
    const host = this.call.endpoint.host === HOST_ALIAS ? 'localhost' : this.call.endpoint.host;
    const secureContext =
      trusts.get(login) ?? tls.createSecureContext({ ca: login.ca ?? this.call.roots });
    trusts.set(login, secureContext);
    const socket = tls.connect({
      socket: this.socket,
      host,
      ...(isIP(host) ? {} : { servername: host }),
      ...(login.tls === 'verify-ca' && { checkServerIdentity: () => undefined }),
      secureContext,
      // The verdict is read below, and again before a password is sent.
      rejectUnauthorized: false,
    });
    this.socket = this.encrypted = socket;
    await handshake(socket, 'secureConnect');
    if (!socket.authorized && rank(login.tls) >= rank('verify-ca'))
      throw new LoginRefusal('upstream_certificate', this.#untrusted(socket));
  }

  /** Throws unless the password itself may be sent, as opposed to a proof of it. */
  checkPrivate({ tls: mode }: DatabaseLogin): void {
    const { encrypted } = this;
    if (this.local || (encrypted && (encrypted.authorized || mode === 'require'))) return;
    throw encrypted
      ? new LoginRefusal(
          'upstream_certificate',
          `${this.#untrusted(encrypted)} To send the password all the same, the user can end its binding with ?sslmode=require`,
        )
      : new LoginRefusal(
          'login_unprotected',
          `The password would travel to ${this.#name} in the clear. Connect with TLS, or ask the user for a tunnel that ends on their machine.`,
        );
  }

  #untrusted({ authorizationError }: TLSSocket): string {
    return `The certificate of ${this.#name} is not trusted (${String(authorizationError)}). If a private CA signs it, the user must end this run, and start it anew with that CA's file in a variable, as in: NODE_EXTRA_CA_CERTS=FILE agent-vault start`;
  }
}

/** Ends the client's TLS here, with the run's certificate. */
export async function acceptTls(call: Call, protocols?: string[]): Promise<TLSSocket> {
  const { client, contextFor, logins } = call;
  const secureContext = contextFor(logins[0].knownAs);
  const socket = new TLSSocket(client.removeAllListeners('readable'), {
    isServer: true,
    secureContext,
    ...(protocols && { ALPNProtocols: protocols }),
    SNICallback(name, done) {
      const host = parseAuthority(name)?.host;
      done(null, host === undefined ? secureContext : contextFor(host));
    },
  });
  socket.once('close', () => client.destroy());
  await handshake(socket, 'secure');
  return socket;
}

async function handshake(socket: Duplex, done: string): Promise<void> {
  socket.on('error', () => socket.destroy());
  const hangUp = () => socket.destroy();
  const closed = new Promise((_, reject) => socket.once('close', () => reject(new Closed())));
  socket.once('end', hangUp);
  await Promise.race([once(socket, done), closed]);
  socket.off('end', hangUp);
}
