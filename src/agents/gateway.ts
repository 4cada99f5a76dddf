import { formatAuthority, HOST_ALIAS, isLoopback, parsePattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';

/** A server that the user has put in the place of a model's own API. */
export interface Gateway {
  /** As the command is to have it. */
  url: string;
  pattern: HostPattern;
}

/** The gateway that a variable such as `ANTHROPIC_BASE_URL` names, if it is set. */
export function gatewayIn(
  env: NodeJS.ProcessEnv,
  variable: string | undefined,
  sandboxed: boolean,
): Gateway | undefined {
  const written = variable && env[variable]?.trim();
  if (!written) return undefined;
  const url = URL.canParse(written) ? new URL(written) : undefined;
  const named = url && /^https?:$/.test(url.protocol) ? parsePattern(url.origin) : undefined;
  if (!url || !named) throw invalid(`${variable} is not an http:// or https:// URL`);
  if (sandboxed && (url.username || url.password))
    throw invalid(`${variable} holds a user or a password, which the agent would see`);
  const isPlain = named.scheme === 'http';
  const port = named.port ?? (isPlain ? 80 : 443);
  // In a sandbox, localhost is the sandbox. Over TLS the name must stay, to match its certificate.
  if (!sandboxed || !isPlain || !isLoopback(named.host))
    return { url: written, pattern: { ...named, port } };
  return {
    url: written.replace(/\/\/[^/?#]+/, `//${formatAuthority(HOST_ALIAS, port)}`),
    pattern: { ...named, host: HOST_ALIAS, port },
  };
}

const invalid = (message: string) =>
  new Failure('INVALID_HOST', message, 'Mend it or unset it, as in: https://gateway.example.com');
