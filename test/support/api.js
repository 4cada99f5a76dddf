// The mock API in this process, for tests that need no container.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { newUser } from './cli.js';
import { listen } from './listen.js';
import { routes } from './routes.js';

export const certificates = inject('certificates');

/** A made-up secret with characters that URLs, JSON and base64 each treat in their own way. */
export const SECRET = ['made', 'up/v+l"e', '0001~?>'].join('-');
/** One that any shell or header can carry as it is. */
export const TOKEN = ['made', 'up', 'token', '00000002'].join('-');

export async function startApi(handler = routes, options = {}) {
  const api = await listen(certificates, handler, options);
  onTestFinished(api.close);
  return api;
}

/** A new user who trusts the mock API's CA. With NODE_EXTRA_CA_CERTS, Node takes twice as long to start. */
export function newApiUser(env, variable = 'SSL_CERT_FILE') {
  const user = newUser(env);
  user.env[variable] = join(user.home, 'test-ca.pem');
  writeFileSync(user.env[variable], certificates.ca);
  user.sh = (script, flags = [], options = {}) =>
    user.cli(['run', ...flags, '--', 'sh', '-c', script], options);
  user.log = async () =>
    (await user.cli(['log', '--json'])).stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  return user;
}
