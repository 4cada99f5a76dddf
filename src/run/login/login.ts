// Gets a service's first refresh token, and stores it.
import { spawn } from 'node:child_process';
import { ask } from '../../../proxy/auth/call.js';
import { OAuthClient } from '../../../proxy/auth/tokens/client.js';
import { complaintOf, textIn } from '../../../proxy/auth/tokens/reply.js';
import { Dialer } from '../../../proxy/upstream/dial.js';
import { Pool } from '../../../proxy/upstream/pool.js';
import { Refusal } from '../../../proxy/refusal.js';
import { saveToVault } from '../../cli/save.js';
import { notify, printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { companyProxies } from '../../network/company-proxy.js';
import { readTrust } from '../../network/trust.js';
import type { OAuth2Auth } from '../../services/kinds/oauth2.js';
import { isSafeUrl } from '../../services/kinds/tokens.js';
import { namedOrOnHost } from '../../services/editing/find.js';
import { readServices } from '../../services/services.js';
import { runCommand } from '../../vault/commands/run.js';
import { findEntry } from '../../vault/store.js';
import { byBrowser } from './browser.js';
import { byDevice } from './device.js';
import type { Session } from './session.js';

interface Way {
  device?: boolean | undefined;
  redirect?: string | undefined;
}

/** Gives the key under which the token is stored. */
export async function login(dir: string, name: string, way: Way): Promise<string> {
  const { auth, key } = loginOf(dir, name);
  const flow = chooseFlow(name, auth, way);
  const { client_id: id, client_secret: secretKey } = auth;
  const clientId = typeof id === 'string' ? await valueOf(dir, name, id) : id.value;
  const secret = secretKey ? await valueOf(dir, name, secretKey) : undefined;
  const client = new OAuthClient(clientId, secret);
  const dialer = new Dialer({
    roots: readTrust(process.env, notify).upstream,
    company: companyProxies(process.env),
    sandboxed: false,
    warn: notify,
  });
  const pool = new Pool(dialer);
  const session: Session = {
    clientId,
    tokenUrl: new URL(auth.token_url),
    asking: { ...auth.params, ...(auth.scopes && { scope: auth.scopes.join(' ') }) },
    post: (url, form) => client.post((...request) => ask(pool, ...request), url, form),
    show,
    refused: (host, reply) =>
      new Failure(
        'LOGIN_FAILED',
        `${host} refused the login (${complaintOf(reply, [secret ?? ''])})`,
        "Check the service's client and scopes against what the provider has registered, and try again.",
      ),
  };
  try {
    const reply = await flow(session);
    const token = textIn(reply.fields, 'refresh_token');
    if (!token && !reply.fields.access_token) throw session.refused(session.tokenUrl.host, reply);
    if (!token) {
      throw new Failure(
        'LOGIN_FAILED',
        `${session.tokenUrl.host} gave no refresh token, so the login would not last`,
        'Most servers want the scope offline_access. Google wants: --params access_type=offline,prompt=consent',
      );
    }
    await saveToVault(dir, (vault) => vault.set(key, token));
    return key;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Failure('LOGIN_FAILED', error.message, "Check the service's URLs and your network.");
  } finally {
    dialer.close();
  }
}

function loginOf(dir: string, name: string): { auth: OAuth2Auth; key: string } {
  for (const { auth } of namedOrOnHost(readServices(dir), name))
    if (auth.type === 'oauth2' && auth.refresh_token) return { auth, key: auth.refresh_token };
  throw new Failure(
    'USAGE',
    `The service "${name}" has no login: that is for oauth2 with the grant refresh_token`,
    'To log in as yourself, add it again with --auth-type oauth2, and --authorization-url or --device-url.',
  );
}

function chooseFlow(name: string, auth: OAuth2Auth, { device, redirect }: Way) {
  const { authorization_url: page, device_url: url } = auth;
  if (page && !device) return (session: Session) => byBrowser(session, new URL(page), redirect);
  if (url && redirect === undefined) return (session: Session) => byDevice(session, new URL(url));
  const field = device ? 'device_url' : 'authorization_url';
  throw new Failure(
    'USAGE',
    `The service "${name}" has no ${field}`,
    `Add that to its auth in services.yaml, or add the service again with --${field.replace('_', '-')}.`,
  );
}

async function valueOf(dir: string, name: string, key: string): Promise<string> {
  const entry = findEntry(dir, key);
  if (entry) return 'value' in entry ? entry.value : runCommand(key, entry.command);
  throw new Failure(
    'SECRET_NOT_FOUND',
    `Service "${name}" needs the secret "${key}", which is not in the vault`,
    `Add it with: agent-vault set ${key}`,
  );
}

function show(url: string, code?: string): void {
  const step = code
    ? `open this page on any device, and give the code ${printable(code)}`
    : 'open this page';
  notify(`to log in, ${step}:\n${printable(url)}`);
  if (code || !process.stderr.isTTY || !isSafeUrl(url)) return;
  const opener = process.platform === 'darwin' ? 'open' : 'xdg-open';
  // With no opener, the person has the address.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}
