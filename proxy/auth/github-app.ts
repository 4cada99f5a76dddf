import { Refusal } from '../refusal.js';
import type { Header } from '../types.js';
import { headerIn, withToken } from './tokens/bearer.js';
import { claimsOf, rsaKeyOf, signJwt } from './tokens/jwt.js';
import { noToken, replyOf, textIn, tokenOf } from './tokens/reply.js';
import { json, PLACEHOLDER_SECONDS } from './tokens/route.js';
import { ACCESS_PLACEHOLDER, type Token } from './tokens/types.js';
import type { Answer, Call, Outcome } from './types.js';
import { pathOf } from '../policy/paths.js';

export interface GitHubApp {
  identity: string;
  /** With no slash at its end. */
  api: string;
  appId: string;
  installationId: string;
  key: string;
  privateKey: string;
  repositories: string[] | undefined;
  permissions: Record<string, string> | undefined;
}

const GIT = /^\/[^/]+\/[^/]+\/(?:info\/refs$|git-(?:upload|receive)-pack$|info\/lfs\/)/;
/** How an SDK finds its installation. These take only the app's own JWT, and change nothing. */
const LOOK_UP =
  /^\/(?:app(?:\/installations(?:\/\d+)?)?|(?:orgs|users|repos\/[\w-]+)\/(?!\.+\/)[\w.-]+\/installation)$/;
const HEADERS: Header[] = [
  ['Accept', 'application/vnd.github+json'],
  ['Content-Type', 'application/json'],
  ['User-Agent', 'agent-vault'],
];

export function authorise(call: Call, app: GitHubApp): Promise<Outcome> {
  const { identity } = app;
  if (isLookUp(call, app)) {
    const mint = () => Promise.resolve().then(() => jwtOf(call, app));
    return withToken(call, { identity: `app ${identity}`, mint });
  }
  const basic = (token: string) => `Basic ${btoa(`x-access-token:${token}`)}`;
  const source = { identity, mint: () => installationToken(call, app) };
  return withToken(call, source, GIT.test(pathOf(call.url)) ? basic : undefined);
}

function isLookUp(call: Call, { api }: GitHubApp): boolean {
  if (call.method !== 'GET') return false;
  const url = `${call.target.scheme}://${headerIn(call.headers, 'host') ?? ''}${pathOf(call.url)}`;
  const overrides = /_method|%/i.test(call.url) || call.sent.some(([name]) => /method/i.test(name));
  return url.startsWith(api) && LOOK_UP.test(url.slice(api.length)) && !overrides && !call.body;
}

const setKey = (key: string) => `agent-vault set ${key} --stdin < FILE.pem`;

function jwtOf(call: Call, { appId, key, privateKey }: GitHubApp): Token {
  const signer = rsaKeyOf(privateKey);
  if (!signer) {
    const message = `The secret "${key}" is not a GitHub App's private key, in PEM.`;
    throw new Refusal('secret_unusable', message, call.target).mendedBy(setKey(key));
  }
  // GitHub allows ten minutes, and advises a minute's room for a clock that is off.
  const iat = Math.floor(Date.now() / 1000) - 60;
  const iss = /^\d+$/.test(appId) ? Number(appId) : appId;
  return { value: signJwt({ iss, iat, exp: iat + 600 }, signer), lifetimeMs: 480_000 };
}

/** The fields that GitHub's refusal of a token points to, by its status. */
const AT_FAULT: Record<number, string> = {
  404: 'its installation_id and app_id',
  422: 'its repositories and permissions',
};

async function installationToken(call: Call, app: GitHubApp): Promise<Token> {
  const { api, installationId, repositories, permissions } = app;
  const url = new URL(`${api}/app/installations/${installationId}/access_tokens`);
  const jwt = jwtOf(call, app).value;
  const headers: Header[] = [...HEADERS, ['Authorization', `Bearer ${jwt}`]];
  const reply = replyOf(
    await call.ask(url, headers, JSON.stringify({ repositories, permissions })),
  );
  const leftMs = Date.parse(textIn(reply.fields, 'expires_at') ?? '') - Date.now();
  const token = tokenOf(textIn(reply.fields, 'token'), leftMs / 1000);
  if (token && reply.status < 300) return token;
  const command = reply.status === 401 ? setKey(app.key) : undefined;
  throw noToken(call, url, reply, { sent: [jwt], command, check: AT_FAULT[reply.status] });
}

export function answer(call: Call, app: GitHubApp): Answer | Refusal | undefined {
  if (pathOf(call.url).endsWith(`/app/installations/${app.installationId}/access_tokens`)) {
    const expiry = new Date(Date.now() + PLACEHOLDER_SECONDS * 1000);
    return json(201, {
      token: ACCESS_PLACEHOLDER,
      expires_at: expiry.toISOString().replace(/\.\d+/, ''),
      permissions: app.permissions ?? {},
      repository_selection: app.repositories ? 'selected' : 'all',
    });
  }
  if (String(claimsOf(headerIn(call.sent, 'authorization')).iss) !== app.appId) return undefined;
  const message = `This run has the app's installation ${app.installationId}, and no other.`;
  return new Refusal('endpoint_denied', message, call.target);
}
