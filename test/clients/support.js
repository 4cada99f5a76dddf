// Big clients come from the folder that REGISTRY_CLIENTS names, and from an image of their own.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { basic, newToken, startRegistries } from '../registries/support.js';
import { newApiUser } from '../support/api.js';
import { docker, newSandboxUser } from '../support/sandbox.js';

export const CLIENTS =
  process.env.REGISTRY_CLIENTS && join(process.env.REGISTRY_CLIENTS, 'node_modules');

const IMAGE = 'agent-vault-test/clients';
/** The flags for an image with Chromium, Java, Maven and Gradle, if the engine has it. */
export const withImage = await docker
  ?.getImage(IMAGE)
  .inspect()
  .then(
    () => ['--image', IMAGE],
    () => undefined,
  );

export const API = 'https://api.example.test/';
export const OTHER = 'https://other.example.test/';

/** A user with a service for `API`, which answers only with its login. `OTHER` needs none. */
export async function setUp(sandboxed, files = {}) {
  const user = sandboxed ? newSandboxUser() : Object.assign(newApiUser(), { own() {} });
  const password = newToken();
  const login = basic('me', password);
  const all = { [API]: 'private', [OTHER]: 'public', ...files };
  const mock = await startRegistries(user, all, { [API]: login });
  await user.set('acme', login);
  const auth = ['--auth-type', 'api-key', '--api-key-header', 'Authorization'];
  const added = await user.cli([
    ...['service', 'add', 'acme', '--host', new URL(API).host],
    ...[...auth, '--api-key-key', 'ACME'],
  ]);
  if (added.status !== 0) throw new Error(added.stderr);
  return { user, mock, login };
}

/** Puts a package that has no dependencies in the user's project. */
export function install(user, name) {
  cpSync(join(CLIENTS, name), join(user.project, 'node_modules', name), { recursive: true });
}
