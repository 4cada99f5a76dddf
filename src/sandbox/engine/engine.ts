import { release } from 'node:os';
import type Docker from 'dockerode';
import { Failure } from '../../errors.js';
import { openClient } from './client.js';
import { type EngineEndpoint, findEndpoint, type Remote } from './endpoint.js';

export interface Engine {
  docker: Docker;
  /** Tells it from other engines, also at the same address. Podman's changes, so there it is the address. */
  id: string;
  url: string;
  /** As in "Docker 20.10.24". */
  name: string;
  /** The minor number of its API's version. */
  api: number;
  podman: boolean;
  /** Root in its containers is the user. */
  rootless: boolean;
  /** Without them it keeps no limit on memory, CPUs or processes, and Docker does not say so. */
  cgroups: boolean;
  /** Its containers run on this kernel, so a mount is the kernel's own. */
  onThisKernel: boolean;
  /** They can use a socket of ours too. */
  local: boolean;
  remote: Remote | undefined;
  /** Its containers can use no file of the user's that has not been labelled for them. */
  selinux: boolean;
  /** Rancher Desktop on WSL makes a mount only as the container starts. */
  mountsLate: boolean;
}

interface EngineInfo {
  ID?: string;
  CgroupDriver?: string;
  KernelVersion?: string;
  OperatingSystem?: string;
  SecurityOptions?: string[] | null;
}

/** Docker 20.10's. */
const OLDEST_API = 41;
/** Docker 26.1's, the latest that the tests run on. */
const NEWEST_API = 45;

const SELINUX = 'name=selinux';
const RANCHER_ON_WSL = 'Rancher Desktop WSL Distribution';

const minorOf = (version: string | undefined) => Number(version?.split('.')[1]);

export async function connectEngine(
  env: NodeJS.ProcessEnv,
  platform = process.platform,
): Promise<Engine> {
  return connectTo(locateEngine(env, platform));
}

export function locateEngine(env: NodeJS.ProcessEnv, platform = process.platform): EngineEndpoint {
  if (platform === 'win32') {
    throw new Failure(
      'UNSUPPORTED_PLATFORM',
      'The sandbox does not run on Windows itself',
      'Install agent-vault inside WSL 2 and run it there.',
    );
  }
  return findEndpoint(env);
}

export async function connectTo(endpoint: EngineEndpoint): Promise<Engine> {
  const { url, remote } = endpoint;
  const { docker, explain } = await openClient(endpoint);
  const modem = docker.modem as { version?: string };
  // Its types do not know that these calls can be given up on.
  const patient = docker as unknown as Record<
    'version' | 'info',
    (options: object) => Promise<unknown>
  >;
  const ask = (what: 'version' | 'info') =>
    patient[what]({ abortSignal: AbortSignal.timeout(30_000) });
  const asking = ask('version') as Promise<Docker.DockerVersion>;
  // Every other path names a version. This one is a guess, which saves a round trip where it holds.
  modem.version = `v1.${OLDEST_API}`;
  const guessed = ask('info').catch(() => undefined);
  const version = await asking.catch(explain);
  const podman = JSON.stringify(version).includes('Podman');
  const name = `${podman ? 'Podman' : 'Docker'} ${version.Version}`;
  const api = checkVersion(name, version);
  modem.version = `v1.${Math.max(Math.min(api, NEWEST_API), minorOf(version.MinAPIVersion) || 0)}`;
  const info = ((await guessed) ?? (await ask('info').catch(explain))) as EngineInfo;
  return {
    docker,
    id: (!podman && info.ID) || url,
    url,
    name,
    api,
    podman,
    rootless: info.SecurityOptions?.includes('name=rootless') ?? false,
    cgroups: info.CgroupDriver !== 'none',
    onThisKernel: !remote && isLocal({ ...info, SecurityOptions: [] }),
    local: !remote && isLocal(info),
    remote,
    selinux: info.SecurityOptions?.includes(SELINUX) ?? false,
    mountsLate: info.OperatingSystem === RANCHER_ON_WSL,
  };
}

/** Under WSL, these two have our kernel but relay each mount. Remapped or labelled users cannot enter our folders. */
export function isLocal({ KernelVersion, OperatingSystem, SecurityOptions }: EngineInfo): boolean {
  return (
    KernelVersion === release() &&
    !['Docker Desktop', RANCHER_ON_WSL].includes(OperatingSystem ?? '') &&
    !SecurityOptions?.some((one) => one === 'name=userns' || one === SELINUX)
  );
}

/** Gives the minor number of the API's version, if the engine will do. */
export function checkVersion(
  name: string,
  { ApiVersion, Os }: { ApiVersion?: string; Os?: string },
): number {
  const api = minorOf(ApiVersion);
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
