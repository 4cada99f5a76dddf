import { STATUS_CODES } from 'node:http';
import { formatAuthority } from './hosts.js';
import type { Carried, Endpoint, Problem, ProxyOptions } from './types.js';

const STATUS = {
  bad_request: 400,
  signature_unsupported: 400,
  placeholder_unbound: 401,
  host_not_allowed: 403,
  path_not_allowed: 403,
  method_not_allowed: 403,
  endpoint_denied: 403,
  registry_is_read_only: 403,
  address_not_allowed: 403,
  protocol_not_allowed: 403,
  port_not_forwarded: 403,
  host_mismatch: 403,
  aws_service_missing: 403,
  scope_not_allowed: 403,
  minting_denied: 403,
  url_expired: 403,
  token_required: 407,
  body_too_large: 413,
  rate_exceeded: 429,
  budget_spent: 429,
  headers_too_large: 431,
  secret_missing: 502,
  secret_unusable: 502,
  secret_unavailable: 502,
  token_failed: 502,
  upstream_failed: 502,
  upstream_certificate: 502,
  unreadable_response: 502,
  policy_unreadable: 503,
  proxy_busy: 503,
} as const;

/** An error as a socket would give it. */
export const failure = (code: string): Error => Object.assign(new Error(code), { code });

/** A request that the proxy answers itself. The agent reads the message. */
export class Refusal extends Error implements Problem {
  carried: Carried[] | undefined;
  command: string | undefined;
  needsLogin = false;
  /** In seconds. */
  retryAfter: number | undefined;

  constructor(
    readonly reason: keyof typeof STATUS,
    message: string,
    readonly target?: Endpoint,
    readonly key?: string,
  ) {
    super(message);
  }

  get status(): number {
    return STATUS[this.reason];
  }

  mendedBy(command: string | undefined): this {
    this.command = command;
    return this;
  }

  static missing(service: string, key: string, target: Endpoint): Refusal {
    const message = `The service "${service}" needs the secret "${key}", which is not in the vault.`;
    return new Refusal('secret_missing', message, target, key);
  }

  /** Only the code of any other error is told, since its message may quote a header. */
  static from(error: unknown, target?: Endpoint): Refusal {
    if (error instanceof Refusal) return error;
    const code = error instanceof Error && 'code' in error ? String(error.code) : 'unknown error';
    const name = target ? formatAuthority(target.host, target.port) : 'the upstream';
    return /CERT|SIGNATURE|ISSUER|INVALID_CA|INVALID_PURPOSE/.test(code)
      ? new Refusal(
          'upstream_certificate',
          `The certificate of ${name} is not trusted (${code}). If a private CA signs it, the user must end this run, and start it anew with that CA's file in a variable, as in: NODE_EXTRA_CA_CERTS=FILE agent-vault start`,
          target,
        )
      : new Refusal('upstream_failed', `The connection to ${name} failed (${code}).`, target);
  }

  toResponse(remedy: ProxyOptions['remedy'], last = false) {
    const command = remedy(this);
    const fields = {
      error: this.reason,
      host: this.target?.host,
      message: `agent-vault: ${this.message}${command ? ` Ask the user to run: ${command}` : ''}`,
      command,
    };
    const body = `${JSON.stringify(fields)}\n`;
    const headers = {
      'Content-Type': 'application/json',
      'Content-Length': String(Buffer.byteLength(body)),
      ...(this.status === 407 && { 'Proxy-Authenticate': 'Basic realm="agent-vault"' }),
      ...(this.retryAfter !== undefined && { 'Retry-After': String(this.retryAfter) }),
      // A client without the password may not keep one of our connections.
      ...((this.status === 407 || last) && { Connection: 'close' }),
    };
    return { status: this.status, headers, body };
  }

  /** The same response, for a socket that no HTTP server is writing to. */
  toBytes(remedy: ProxyOptions['remedy']): string {
    const { status, headers, body } = this.toResponse(remedy, true);
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    return `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${lines.join('')}\r\n${body}`;
  }
}
