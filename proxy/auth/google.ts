import { Refusal } from '../refusal.js';
import { headerIn, withToken } from './tokens/bearer.js';
import { FORM } from './tokens/client.js';
import { claimsOf, rsaKeyOf, signJwt } from './tokens/jwt.js';
import { fieldsOf, noToken, replyOf, textIn, tokenOf } from './tokens/reply.js';
import { placeholderToken } from './tokens/route.js';
import type { Token } from './tokens/types.js';
import type { Answer, Call, Outcome } from './types.js';

export interface ServiceAccount {
  email: string;
  privateKey: string;
  keyId: string | undefined;
  tokenUrl: URL;
}

export interface Google {
  identity: string;
  key: string;
  /** Nothing, if the secret is not a service account's JSON. */
  account: ServiceAccount | undefined;
  scope: string;
  subject: string | undefined;
}

const GRANT = 'urn:ietf:params:oauth:grant-type:jwt-bearer';

export async function authorise(call: Call, settings: Google): Promise<Outcome> {
  if (hasOtherCredential(call)) return { withheld: 'withheld_other_token' };
  return withToken(call, { identity: settings.identity, mint: () => mint(call, settings) });
}

/** An API key, such as the agent's own for Gemini, or a signed URL. A token would go before either. */
function hasOtherCredential({ sent, headers, url }: Call): boolean {
  if (headerIn(sent, 'authorization') !== undefined) return false;
  return (
    headerIn(headers, 'x-goog-api-key') !== undefined || /[?&](?:key|x-goog-signature)=/i.test(url)
  );
}

async function mint(call: Call, { key, account, scope, subject }: Google): Promise<Token> {
  const command = `agent-vault set ${key} --stdin < FILE.json`;
  const signer = account && rsaKeyOf(account.privateKey);
  if (!signer) {
    const message = `The secret "${key}" is not a service account's JSON key file.`;
    throw new Refusal('secret_unusable', message, call.target).mendedBy(command);
  }
  const { email, keyId, tokenUrl } = account;
  // Google turns down one that is dated ahead of its own clock.
  const iat = Math.floor(Date.now() / 1000) - 10;
  const claims = { iss: email, sub: subject, scope, aud: tokenUrl.href, iat, exp: iat + 3600 };
  const assertion = signJwt(claims, signer, keyId);
  const form = String(new URLSearchParams({ grant_type: GRANT, assertion }));
  const reply = replyOf(await call.ask(tokenUrl, FORM, form));
  const token = tokenOf(textIn(reply.fields, 'access_token'), reply.fields.expires_in);
  if (token && reply.status < 300) return token;
  const isKey = reply.fields.error === 'invalid_grant';
  throw noToken(call, tokenUrl, reply, { sent: [assertion], command: isKey ? command : undefined });
}

/** `emails` are those that the command's key file may have. */
export function answer(
  call: Call,
  body: string,
  emails: string[],
  { subject }: Google,
): Answer | Refusal | undefined {
  const claims = claimsOf(textIn(fieldsOf(body), 'assertion'));
  const email = emails.find((one) => one === claims.iss);
  if (email === undefined) return undefined;
  const refuse = (message: string) => new Refusal('endpoint_denied', message, call.target);
  if (claims.target_audience !== undefined)
    return refuse(
      "A Google service has access tokens alone. An ID token would be the agent's to keep.",
    );
  // With a placeholder it would act as someone else than it thinks.
  if (![email, subject].includes(textIn(claims, 'sub') ?? email))
    return refuse("The client asks to act as a user who is not the Google service's `subject`.");
  return placeholderToken();
}
