import { formatAuthority, HOST_ALIAS, parsePattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import type { Preset } from './schema.js';

/** What `HOST_ALIAS` leads to. The rest of 127.0.0.0/8 is not among them, and may be another server. */
const ALIASED = ['localhost', '127.0.0.1', '::1'];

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
  // A URL may have * in its host, which a pattern would take for any name.
  const isUrl = /^https?:\/\/[^/*]/i.test(written) && URL.canParse(written);
  const url = isUrl ? new URL(written) : undefined;
  const named = url && parsePattern(url.origin);
  if (!url || !named) throw invalid(`${variable} is not an http:// or https:// URL`);
  if (sandboxed && (url.username || url.password))
    throw invalid(`${variable} holds a user or a password, which the agent would see`);
  const isPlain = named.scheme === 'http';
  const port = named.port ?? (isPlain ? 80 : 443);
  // In a sandbox, localhost is the sandbox. Over TLS the name must stay, to match its certificate.
  if (!sandboxed || !isPlain || !ALIASED.includes(named.host))
    return { url: written, pattern: { ...named, port } };
  return {
    url: written.replace(/\/\/[^/?#]+/, `//${formatAuthority(HOST_ALIAS, port)}`),
    pattern: { ...named, host: HOST_ALIAS, port },
  };
}

const invalid = (message: string) =>
  new Failure('INVALID_HOST', message, 'Mend it or unset it, as in: https://gateway.example.com');

/** The agent's command, with the arguments that its preset adds. */
export function withPresetArgs(
  [program = '', ...rest]: string[],
  { args = [], keys }: Preset,
  env: NodeJS.ProcessEnv,
  sandboxed: boolean,
): string[] {
  const [added = []] = keys.flatMap(({ baseUrl, gatewayArgs }) => {
    const url = gatewayArgs && gatewayIn(env, baseUrl, sandboxed)?.url;
    return url ? [gatewayArgs.map((arg) => arg.replaceAll('{url}', () => url))] : [];
  });
  return [program, ...(sandboxed ? args : []), ...added, ...rest];
}
