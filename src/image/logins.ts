// What `docker login` has stored. It goes to the engine, for the one registry that it is for.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { codeOf, Failure } from '../errors.js';
import { dockerConfig } from '../sandbox/engine/endpoint.js';

export interface RegistryLogin {
  serveraddress: string;
  username?: string;
  password?: string;
  identitytoken?: string;
}

/** The name under which Docker Hub's login is kept. */
const HUB = 'https://index.docker.io/v1/';
const HUB_HOSTS = ['docker.io', 'index.docker.io', 'registry-1.docker.io'];

const hostOf = (address: string) => address.replace(/^https?:\/\/|\/.*/g, '');

/** As the docker CLI reads a name: its first part is a registry if it looks like a host. */
export function registryOf(image: string): string {
  const [first = '', ...rest] = image.split('/');
  const isHost = rest.length > 0 && (/[.:A-Z]/.test(first) || first === 'localhost');
  return isHost && !HUB_HOSTS.includes(first) ? first : HUB;
}

export const loginCommand = (image: string): string =>
  `docker login${registryOf(image) === HUB ? '' : ` ${registryOf(image)}`}`;

export async function loginFor(
  image: string,
  env: NodeJS.ProcessEnv,
): Promise<RegistryLogin | undefined> {
  const serveraddress = registryOf(image);
  const { auths, credHelpers, credsStore } = dockerConfig(env);
  const helper = credHelpers?.[serveraddress] ?? credsStore;
  if (helper) return askHelper(helper, serveraddress, env);
  const [, entry] =
    Object.entries(auths ?? {}).find(([name]) => hostOf(name) === hostOf(serveraddress)) ?? [];
  if (entry?.identitytoken) return { serveraddress, identitytoken: entry.identitytoken };
  const pair = Buffer.from(entry?.auth ?? '', 'base64').toString();
  const [, username = entry?.username, password = entry?.password] =
    /^(.*?):(.*)$/s.exec(pair) ?? [];
  return username && password ? { serveraddress, username, password } : undefined;
}

async function askHelper(
  name: string,
  serveraddress: string,
  env: NodeJS.ProcessEnv,
): Promise<RegistryLogin | undefined> {
  const program = `docker-credential-${name}`;
  // The time is for a person who must unlock a keychain.
  const asking = promisify(execFile)(program, ['get'], { cwd: '/', env, timeout: 120_000 });
  asking.child.stdin?.on('error', () => undefined).end(serveraddress);
  try {
    const { Username, Secret } = JSON.parse((await asking).stdout) as Record<string, string>;
    if (!Secret) return undefined;
    return Username === '<token>'
      ? { serveraddress, identitytoken: Secret }
      : { serveraddress, username: Username ?? '', password: Secret };
  } catch (error) {
    if (String((error as { stdout?: string }).stdout).includes('credentials not found'))
      return undefined;
    // What it printed may hold the secret.
    const why = codeOf(error) === 'ENOENT' ? 'is not on your PATH' : 'gave no login';
    throw new Failure('LOGIN_FAILED', `${program}, which Docker's config.json names, ${why}`);
  }
}
