import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { DockerOptions } from 'dockerode';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { decodeText } from '../files/text.js';

export interface EngineEndpoint {
  /** As the docker CLI would write it. */
  url: string;
  options: DockerOptions;
}

/** Where engines listen when nothing says otherwise. None of them may be mounted in a sandbox. */
export function usualSockets(env: NodeJS.ProcessEnv): string[] {
  const home = env.HOME ?? homedir();
  const runtime = env.XDG_RUNTIME_DIR ?? `/run/user/${process.getuid?.() ?? 0}`;
  return [
    '/var/run/docker.sock',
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

const configFolder = (env: NodeJS.ProcessEnv) =>
  env.DOCKER_CONFIG || join(env.HOME ?? homedir(), '.docker');

export function dockerConfig(env: NodeJS.ProcessEnv): DockerConfig {
  return readJson(join(configFolder(env), 'config.json')) ?? {};
}

/** An environment in which the docker CLI finds the same engine, though it tries fewer sockets. */
export function endpointVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { url, options } = findEndpoint(env);
  return options.socketPath ? { ...env, DOCKER_HOST: url, DOCKER_CONTEXT: undefined } : env;
}

/** Finds the engine in the order that the docker CLI does. dockerode does not read contexts. */
export function findEndpoint(env: NodeJS.ProcessEnv): EngineEndpoint {
  const config = configFolder(env);
  if (env.DOCKER_HOST) {
    return parse(
      env.DOCKER_HOST,
      env.DOCKER_TLS_VERIFY ? env.DOCKER_CERT_PATH || config : undefined,
    );
  }
  const context = env.DOCKER_CONTEXT || dockerConfig(env).currentContext;
  if (!context || context === 'default') {
    return parse(`unix://${usualSockets(env)[0] ?? '/var/run/docker.sock'}`);
  }
  const id = createHash('sha256').update(context).digest('hex');
  const meta = readJson(join(config, 'contexts/meta', id, 'meta.json'));
  const url = (meta as { Endpoints?: { docker?: { Host?: string } } } | undefined)?.Endpoints
    ?.docker?.Host;
  if (!url) {
    throw new Failure(
      'NO_ENGINE',
      `The Docker context "${context}" does not exist`,
      'Choose one of `docker context ls` with `docker context use`, or set DOCKER_HOST.',
    );
  }
  const certificates = join(config, 'contexts/tls', id, 'docker');
  return parse(url, existsSync(certificates) ? certificates : undefined);
}

function parse(url: string, certificates?: string): EngineEndpoint {
  // Each field is given, since dockerode fills a missing one from this process's own DOCKER_HOST.
  if (url.startsWith('unix://')) {
    return { url, options: { socketPath: url.slice(7), host: undefined, protocol: 'http' } };
  }
  const [, host, port] = /^(?:tcp:\/\/)?([\w.-]+):(\d+)\/?$/.exec(url) ?? [];
  if (!host) {
    throw new Failure(
      'NO_ENGINE',
      "The engine's address is neither unix://PATH nor tcp://HOST:PORT",
      'The sandbox mounts your working folder, so set DOCKER_HOST to an engine on this machine.',
    );
  }
  if (!certificates) return { url, options: { host, port, protocol: 'http' } };
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) =>
    read(join(certificates, `${name}.pem`)),
  );
  return { url, options: { host, port, protocol: 'https', ca, cert, key } };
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
