// The values of `--forward` and `--publish`.
import { formatAuthority, HOST_ALIAS, parseAuthority } from '../../proxy/hosts.js';
import type { Forward } from '../../proxy/types.js';
import { Failure } from '../errors.js';

/** A port of the sandbox's, opened on the user's loopback. */
export interface Publication {
  port: number;
  hostPort: number;
}

const isPort = (port: number) => port >= 1 && port <= 65535;

/** `[PORT:][HOST:]PORT`. */
export function readForward(text: string | number): Forward | undefined {
  const parts = /^(?:(\d+):)?(?:(\[.+\]|[^:]*[^:\d][^:]*):)?(\d+)$/.exec(String(text).trim());
  const [, near, written = 'localhost', far] = parts ?? [];
  const [host, port, own] = [parseAuthority(written)?.host, Number(far), Number(near ?? far)];
  if (!host || !isPort(port) || !isPort(own)) return undefined;
  return { port: own, target: { host: host === HOST_ALIAS ? 'localhost' : host, port } };
}

/** `[HOSTPORT:]PORT`. */
export function readPublication(text: string | number): Publication | undefined {
  const [, outer, inner] = /^(?:(\d+):)?(\d+)$/.exec(String(text).trim()) ?? [];
  const [port, hostPort] = [Number(inner), Number(outer ?? inner)];
  return isPort(port) && isPort(hostPort) ? { port, hostPort } : undefined;
}

export function parseForward(text: string | number): Forward {
  const forward = readForward(text);
  if (forward) return forward;
  throw new Failure(
    'USAGE',
    '--forward takes [PORT:][HOST:]PORT, with ports from 1 to 65535',
    'For example: --forward 5432, or --forward 5432:db:5432',
  );
}

export function parsePublication(text: string | number, what: string, hint: string): Publication {
  const publication = readPublication(text);
  if (publication) return publication;
  throw new Failure(
    'USAGE',
    `${what} takes [HOSTPORT:]PORT, with ports from 1 to 65535, and opens it on your loopback alone`,
    hint,
  );
}

/** As in "port 5432 of your machine" or "db:5432". */
export function describeTarget({ target: { host, port } }: Forward): string {
  return host === 'localhost' ? `port ${port} of your machine` : formatAuthority(host, port);
}

export const formatPublication = ({ port, hostPort }: Publication): string =>
  hostPort === port ? `${port}` : `${hostPort}:${port}`;

export const urlOf = ({ hostPort }: Publication): string => `http://localhost:${hostPort}`;
