import { decodeOnce } from '../policy/paths.js';
import { Refusal } from '../refusal.js';
import { headerIn, withToken } from './tokens/bearer.js';
import { OAuthClient } from './tokens/client.js';
import { fieldsOf, noToken, type Reply, textIn, tokenOf } from './tokens/reply.js';
import { placeholderToken } from './tokens/route.js';
import type { KeptLogin, Token } from './tokens/types.js';
import type { Answer, Call, Outcome } from './types.js';

export interface OAuth2 {
  identity: string;
  tokenUrl: URL;
  clientId: string;
  clientSecret: { key: string; value: string } | undefined;
  /** With none, the grant is `client_credentials`. */
  login: KeptLogin | undefined;
  scope: string | undefined;
  params: Record<string, string>;
}

/** A rotated token that the vault could not take yet. */
interface Unsaved {
  rotation?: { from: string; to: string } | undefined;
}

export function authorise(call: Call, settings: OAuth2): Promise<Outcome> {
  return withToken(call, { identity: settings.identity, mint: () => mint(call, settings) });
}

async function mint(call: Call, settings: OAuth2): Promise<Token> {
  const { identity, tokenUrl, clientId, clientSecret, login, scope, params } = settings;
  const client = call.remember(
    `client ${identity}`,
    () => new OAuthClient(clientId, clientSecret?.value),
  );
  const post = (form: Record<string, string>) =>
    client.post((...request) => call.ask(...request), tokenUrl, { ...params, ...form });
  const tokenIn = (reply: Reply, refreshToken = '') => {
    const token = tokenOf(textIn(reply.fields, 'access_token'), reply.fields.expires_in);
    if (token && reply.status < 300) return token;
    const { error } = reply.fields;
    const isClient = error === 'invalid_client' || (error === undefined && reply.status === 401);
    throw noToken(call, tokenUrl, reply, {
      sent: [clientSecret?.value ?? '', refreshToken],
      command: isClient ? clientSecret && `agent-vault set ${clientSecret.key}` : login?.command,
    });
  };
  if (!login)
    return tokenIn(await post({ grant_type: 'client_credentials', ...(scope && { scope }) }));

  const unsaved = call.remember<Unsaved>(`unsaved ${identity}`, () => ({}));
  const renewal = login.use(async (stored, keep) => {
    const store = async (from: string, to: string) => {
      call.hide(to);
      unsaved.rotation = { from, to };
      await keep(to);
      unsaved.rotation = undefined;
      return to;
    };
    if (stored === undefined) {
      const message = `The refresh token of the service "${call.service.name}" must be a value in the vault, since its server may replace it.`;
      throw new Refusal('secret_unusable', message, call.target).mendedBy(login.command);
    }
    const { rotation } = unsaved;
    const current = rotation?.from === stored ? await store(stored, rotation.to) : stored;
    const reply = await post({
      grant_type: 'refresh_token',
      refresh_token: current,
      ...(scope && { scope }),
    });
    const next = textIn(reply.fields, 'refresh_token');
    if (next !== undefined && next !== current) await store(current, next);
    return tokenIn(reply, current);
  });
  return renewal.catch((error: unknown) => {
    if (error instanceof Refusal) throw error;
    const message = `The login of the service "${call.service.name}" cannot be stored in the vault.`;
    const risk = unsaved.rotation ? ' It is lost if this run ends before that is mended.' : '';
    call.warn(`WARNING: ${message}${risk} ${error instanceof Error ? error.message : ''}`);
    throw new Refusal('token_failed', message, call.target);
  });
}

/** `placeholders` are those of the keys that prove the grant. */
export function answer(
  call: Call,
  body: string,
  { scope }: OAuth2,
  placeholders: string[],
): Answer | Refusal | undefined {
  const fields = fieldsOf(body);
  const isOurs = (text = '') => placeholders.some((one) => text.includes(one));
  const basic = /^basic +(.*)/i.exec(headerIn(call.sent, 'authorization') ?? '')?.[1] ?? '';
  const refreshToken = textIn(fields, 'refresh_token');
  const proofs = [
    decodeOnce(Buffer.from(basic, 'base64').toString()),
    textIn(fields, 'client_secret'),
    refreshToken,
  ];
  if (!proofs.some(isOurs)) return undefined;
  const granted = { scope: scope ?? textIn(fields, 'scope') };
  if (fields.grant_type === 'client_credentials') return placeholderToken(granted);
  if (fields.grant_type === 'refresh_token' && isOurs(refreshToken))
    return placeholderToken({ ...granted, refresh_token: refreshToken });
  const message = `Only the service's own login is to be had at ${call.target.host}: any other grant would give the agent a real token.`;
  return new Refusal('endpoint_denied', message, call.target);
}
