import { release } from 'node:os';
import type Docker from 'dockerode';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { findEndpoint, usualSockets } from './endpoint.js';

export interface Engine {
  docker: Docker;
  /** As in "Docker 20.10.24". */
  name: string;
  /** The minor number of its API's version. */
  api: number;
  podman: boolean;
  /** Root in its containers is the user. */
  rootless: boolean;
  /** Its containers run on this kernel, so they can use a socket of ours. */
  local: boolean;
  /** Its socket and those of other engines here: whoever can open one owns the host. */
  sockets: string[];
}

interface EngineInfo {
  KernelVersion?: string;
  OperatingSystem?: string;
  SecurityOptions?: string[] | null;
}

/** Docker 20.10's. */
const OLDEST_API = 41;

export async function connectEngine(
  env: NodeJS.ProcessEnv,
  platform = process.platform,
): Promise<Engine> {
  if (platform === 'win32') {
    throw new Failure(
      'UNSUPPORTED_PLATFORM',
      'The sandbox does not run on Windows itself',
      'Install agent-vault inside WSL 2 and run it there.',
    );
  }
  const { url, options } = findEndpoint(env);
  const { default: Docker } = await import('dockerode');
  const docker = new Docker(options);
  // Its types do not know that these calls can be given up on.
  const patient = docker as unknown as Record<
    'version' | 'info',
    (options: object) => Promise<unknown>
  >;
  const [version, info] = await Promise.all([
    patient.version({ abortSignal: AbortSignal.timeout(30_000) }) as Promise<Docker.DockerVersion>,
    patient.info({ abortSignal: AbortSignal.timeout(30_000) }) as Promise<EngineInfo>,
  ]).catch((error: unknown) => {
    throw unreachable(url, error);
  });
  const podman = JSON.stringify(version).includes('Podman');
  const name = `${podman ? 'Podman' : 'Docker'} ${version.Version}`;
  return {
    docker,
    name,
    api: checkVersion(name, version),
    podman,
    rootless: info.SecurityOptions?.includes('name=rootless') ?? false,
    local: options.socketPath !== undefined && isLocal(info),
    sockets: [...(options.socketPath ? [options.socketPath] : []), ...usualSockets(env)],
  };
}

/** Under WSL, Docker Desktop has our kernel but relays each mount. Remapped users cannot enter our folders. */
export function isLocal({ KernelVersion, OperatingSystem, SecurityOptions }: EngineInfo): boolean {
  return (
    KernelVersion === release() &&
    OperatingSystem !== 'Docker Desktop' &&
    !SecurityOptions?.includes('name=userns')
  );
}

/** Gives the minor number of the API's version, if the engine will do. */
export function checkVersion(
  name: string,
  { ApiVersion, Os }: { ApiVersion?: string; Os?: string },
): number {
  const api = Number(ApiVersion?.split('.')[1]);
  if (!(api >= OLDEST_API)) {
    throw new Failure(
      'ENGINE_TOO_OLD',
      `${name} is too old for the sandbox`,
      'Upgrade to Docker 20.10 or later.',
    );
  }
  if (Os === 'windows') {
    throw new Failure(
      'UNSUPPORTED_PLATFORM',
      `${name} runs Windows containers`,
      'Switch it to Linux containers.',
    );
  }
  return api;
}

export function unreachable(url: string, error: unknown): Failure {
  if (codeOf(error) === 'EACCES' || codeOf(error) === 'EPERM') {
    return new Failure(
      'ENGINE_FORBIDDEN',
      `You may not use the Docker engine at ${url}`,
      'Join its group with `sudo usermod -aG docker $USER` and log in again, or use rootless Docker.',
    );
  }
  return new Failure(
    'NO_ENGINE',
    `No Docker engine answers at ${url}: ${reasonOf(error)}`,
    'Start Docker, or set DOCKER_HOST. Without one, --isolation=host still keeps secrets out of the command.',
  );
}

/** The HTTP status with which the engine refused. */
export function statusOf(error: unknown): number | undefined {
  return (error as { statusCode?: number } | undefined)?.statusCode;
}

/** Gives nothing for a thing that the engine does not have. */
export function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (statusOf(error) === 404) return undefined;
    throw error;
  });
}

/** What the engine said, without dockerode's guess at the meaning of the status. */
export function engineMessage(error: unknown): string {
  return reasonOf(error).replace(/^\(HTTP code \d+\) .*? - /s, '');
}

/** Explains whatever was thrown while talking to the engine. */
export function engineFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (codeOf(error) !== undefined && error instanceof Error && 'path' in error) {
    return new Failure(
      'FILE_FAILED',
      `Cannot use ${String(error.path)}: ${reasonOf(error)}`,
      'Check that it is yours, and that its disk has room.',
    );
  }
  if (statusOf(error) !== undefined) {
    return new Failure(
      'ENGINE_REFUSED',
      `The engine refused: ${engineMessage(error)}`,
      'If no flag of yours is the cause, check the set-up with: agent-vault doctor',
    );
  }
  return new Failure(
    'ENGINE_LOST',
    `The connection to the Docker engine was lost: ${reasonOf(error)}`,
    'Start Docker again. The next run removes what this one left.',
  );
}
