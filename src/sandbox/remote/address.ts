// An engine's address over a network, read as the docker CLI reads it.
import { Failure } from '../../errors.js';

export interface Tls {
  ca: string | undefined;
  cert: string | undefined;
  key: string | undefined;
  rejectUnauthorized: boolean;
}

export interface TcpAddress {
  kind: 'tcp';
  host: string;
  port: number;
  tls: Tls | undefined;
}

export interface SshAddress {
  kind: 'ssh';
  /** It may be a name from the user's ssh config. */
  host: string;
  port: number | undefined;
  user: string | undefined;
  /** The engine's socket there, if it is not the one that `docker` finds. */
  socket: string | undefined;
}

const HOST = String.raw`(?:\[([\da-f:.]+)\]|(\w[\w.-]*))`;
const TCP = new RegExp(String.raw`^(?:tcp://)?${HOST}?(?::(\d*))?/?$`, 'i');
const SSH = new RegExp(String.raw`^ssh://(?:(\w[\w.%+@\\-]*)@)?${HOST}(?::(\d*))?(/[^?#]*)?$`, 'i');

/** The docker CLI takes this one with TLS too. */
const USUAL_PORT = 2375;

export function parseAddress(url: string, tls: Tls | undefined): TcpAddress | SshAddress {
  const [isSsh, user, sshIpv6, sshName, sshPort, path] = SSH.exec(url) ?? [];
  if (isSsh) {
    return {
      kind: 'ssh',
      host: sshIpv6 ?? sshName ?? '',
      port: portOf(sshPort),
      user: user && decoded(user),
      socket: path && path !== '/' ? decoded(path) : undefined,
    };
  }
  const [isTcp, ipv6, name, port] = TCP.exec(url) ?? [];
  if (!isTcp) throw malformed();
  return { kind: 'tcp', host: ipv6 ?? name ?? 'localhost', port: portOf(port) ?? USUAL_PORT, tls };
}

function portOf(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (Number(text) < 1 || Number(text) > 65_535) throw malformed();
  return Number(text);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed();
  }
}

/** The address is not shown, since it may hold a password. */
const malformed = () =>
  new Failure(
    'NO_ENGINE',
    "The engine's address is not unix://PATH, ssh://[USER@]HOST[:PORT] or tcp://HOST[:PORT]",
    'Mend DOCKER_HOST, or the Docker context. It can hold no password.',
  );
