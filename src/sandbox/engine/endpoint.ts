import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { decodeText } from '../../files/text.js';
import { parseAddress, type SshAddress, type TcpAddress, type Tls } from '../remote/address.js';

/** An engine that is reached over a network, even on loopback. Its disk is not taken for ours. */
export interface Remote {
  address: SshAddress | TcpAddress;
  /** For ssh. */
  env: NodeJS.ProcessEnv;
  /** How long it may be silent. */
  patienceMs: number;
}

export interface EngineEndpoint {
  /** As the docker CLI would write it. */
  url: string;
  /** dockerode's, for an engine that is not remote. */
  options: { socketPath?: string };
  remote?: Remote;
}

const SOCKET = '/var/run/docker.sock';
const PATIENCE_SECONDS = 300;

/** Where engines listen when nothing says otherwise. None of them may be mounted in a sandbox. */
export function usualSockets(env: NodeJS.ProcessEnv): string[] {
  const home = env.HOME ?? homedir();
  const runtime = env.XDG_RUNTIME_DIR ?? `/run/user/${process.getuid?.() ?? 0}`;
  return [
    SOCKET,
    join(runtime, 'docker.sock'),
    ...['.docker/run', '.docker/desktop', '.colima/default', '.orbstack/run', '.rd'].map((folder) =>
      join(home, folder, 'docker.sock'),
    ),
    join(runtime, 'podman/podman.sock'),
    '/run/podman/podman.sock',
  ].filter((path) => existsSync(path));
}

/** What we heed of the docker CLI's config.json. */
interface DockerConfig {
  currentContext?: string;
  auths?: Record<
    string,
    Partial<Record<'auth' | 'username' | 'password' | 'identitytoken', string>> | undefined
  >;
  credsStore?: string;
  credHelpers?: Record<string, string>;
  proxies?: { default?: Partial<Record<'httpProxy' | 'httpsProxy' | 'noProxy', string>> };
}

interface Context {
  Endpoints?: { docker?: { Host?: string; SkipTLSVerify?: boolean } };
}

const configFolder = (env: NodeJS.ProcessEnv) =>
  env.DOCKER_CONFIG || join(env.HOME ?? homedir(), '.docker');

export function dockerConfig(env: NodeJS.ProcessEnv): DockerConfig {
  return readJson(join(configFolder(env), 'config.json')) ?? {};
}

/** An environment in which the docker CLI finds the same engine, though it tries fewer sockets. */
export function endpointVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { url, remote } = findEndpoint(env);
  return remote ? env : { ...env, DOCKER_HOST: url, DOCKER_CONTEXT: undefined };
}

/** Finds the engine in the order that the docker CLI does. dockerode does not read contexts. */
export function findEndpoint(env: NodeJS.ProcessEnv): EngineEndpoint {
  const config = configFolder(env);
  if (env.DOCKER_HOST) {
    const verifies = Boolean(env.DOCKER_TLS_VERIFY);
    const folder = env.DOCKER_CERT_PATH || config;
    return parse(env.DOCKER_HOST.trim(), env, () =>
      verifies || env.DOCKER_TLS ? tlsFrom(folder, verifies) : undefined,
    );
  }
  const context = env.DOCKER_CONTEXT || dockerConfig(env).currentContext;
  if (!context || context === 'default') {
    return parse(`unix://${usualSockets(env)[0] ?? SOCKET}`, env);
  }
  const id = createHash('sha256').update(context).digest('hex');
  const meta = readJson(join(config, 'contexts/meta', id, 'meta.json')) as Context | undefined;
  const { Host: url, SkipTLSVerify: skips = false } = meta?.Endpoints?.docker ?? {};
  if (!url) {
    throw new Failure(
      'NO_ENGINE',
      `The Docker context "${context}" does not exist`,
      'Choose one of `docker context ls` with `docker context use`, or set DOCKER_HOST.',
    );
  }
  const certificates = join(config, 'contexts/tls', id, 'docker');
  return parse(url, env, () =>
    skips || existsSync(certificates) ? tlsFrom(certificates, !skips) : undefined,
  );
}

function parse(url: string, env: NodeJS.ProcessEnv, tls?: () => Tls | undefined): EngineEndpoint {
  if (url.startsWith('unix://')) return { url, options: { socketPath: url.slice(7) || SOCKET } };
  const seconds = Number(env.AGENT_VAULT_ENGINE_TIMEOUT || PATIENCE_SECONDS);
  if (!(seconds >= 1 && seconds <= 86_400)) {
    throw new Failure(
      'USAGE',
      "The engine's time limit must be a number of seconds, from 1 to 86400",
      'Mend or unset AGENT_VAULT_ENGINE_TIMEOUT.',
    );
  }
  return {
    url,
    options: {},
    remote: { address: parseAddress(url, tls?.()), env, patienceMs: seconds * 1000 },
  };
}

function tlsFrom(folder: string, rejectUnauthorized: boolean): Tls {
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => read(join(folder, `${name}.pem`)));
  return { ca, cert, key, rejectUnauthorized };
}

function read(path: string): string | undefined {
  try {
    return decodeText(readFileSync(path))?.text;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new Failure(
      'NO_ENGINE',
      `Cannot read ${path}: ${reasonOf(error)}`,
      'Mend it, or set DOCKER_HOST.',
    );
  }
}

function readJson(path: string): unknown {
  const text = read(path)?.trim();
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    throw new Failure('NO_ENGINE', `${path} is not JSON`, 'Mend it, or set DOCKER_HOST.');
  }
}
