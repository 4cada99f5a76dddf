import * as v from 'valibot';
import type { Google, ServiceAccount } from '../../../proxy/auth/google.js';
import { rsaKeyOf } from '../../../proxy/auth/tokens/jwt.js';
import type { DenyRule } from '../../../proxy/types.js';
import { fields, matching } from '../../files/yaml.js';
import { key } from '../fields.js';
import type { Kind } from './kind.js';
import { identityOf, isSafeUrl, patternAt, scopes, SCOPES_FLAG, throwAwayKey } from './tokens.js';

const TOKEN_URL = 'https://oauth2.googleapis.com/token';
/** Some libraries have one of these built in, whatever the key file says. */
const USUAL_URLS = [TOKEN_URL, 'https://www.googleapis.com/oauth2/v4/token'];
const EVERY_API = 'https://www.googleapis.com/auth/cloud-platform';

/** In the command's key file, if the real one is not at hand when the run starts. */
const NOBODY = 'placeholder@agent-vault.invalid';
/** Where the Gemini CLI uses the person's own sign-in. */
const SIGNED_IN = ['/v1internal*', '/tokeninfo', '/oauth2/v2/userinfo'];

/** These would hand the agent a token or a key. */
const MINTING: DenyRule[] = [
  ...['generateAccessToken', 'generateIdToken', 'signJwt', 'signBlob'].map((verb) => `*:${verb}`),
  '*/serviceAccounts/{account}/keys',
  '*/serviceAccounts/{account}/keys:upload',
  '/storage/*/projects/{project}/hmacKeys',
  '/google.iam.credentials.*',
  '/google.iam.admin.v1.IAM/CreateServiceAccountKey',
  '/google.iam.admin.v1.IAM/UploadServiceAccountKey',
  '/google.iam.admin.v1.IAM/Sign*',
].map((path) => ({ methods: ['POST'], path }));

const schema = fields({
  type: v.literal('google'),
  key,
  scopes: v.nullish(scopes),
  subject: v.nullish(matching(/^[^\s@]+@[^\s@]+$/, "must be a user's email address")),
});

const keyFile = v.object({
  client_email: v.string(),
  private_key: v.string(),
  private_key_id: v.optional(v.string()),
  token_uri: v.optional(v.pipe(v.string(), v.check(isSafeUrl)), TOKEN_URL),
  project_id: v.optional(v.string()),
  client_id: v.optional(v.string()),
  universe_domain: v.optional(v.string()),
});

function parseKeyFile(text: string): v.InferOutput<typeof keyFile> | undefined {
  try {
    return v.parse(keyFile, JSON.parse(text.trim()));
  } catch {
    return undefined;
  }
}

const load = () => import('../../../proxy/auth/google.js');

export const google = {
  schema,
  flags: {
    'service-account-key': {
      field: 'key',
      helpValue: 'KEY',
      summary: "a service account's JSON, for google",
    },
    scopes: SCOPES_FLAG,
    subject: { field: 'subject', helpValue: 'EMAIL', summary: 'the user to act as, for google' },
  },
  usually: { host: '*.googleapis.com', keep: SIGNED_IN },
  keys: (auth) => [auth.key],
  commandFor: (_auth, _name, wanted) => `agent-vault set ${wanted} --stdin < FILE.json`,
  keyFile: {
    what: "a service account's JSON key file",
    fits: (value) => rsaKeyOf(parseKeyFile(value)?.private_key ?? '') !== undefined,
  },

  fill(auth, { name, pattern, valueOf, placeholderOf }) {
    const file = parseKeyFile(valueOf(auth.key));
    const account: ServiceAccount | undefined = file && {
      email: file.client_email,
      privateKey: file.private_key,
      keyId: file.private_key_id,
      tokenUrl: new URL(file.token_uri),
    };
    const settings: Google = {
      identity: identityOf(auth, account),
      key: auth.key,
      account,
      scope: auth.scopes?.join(' ') ?? EVERY_API,
      subject: auth.subject ?? undefined,
    };
    // With no file, an SDK would look for other credentials, and never hear what is wrong.
    const shown = file ?? { client_email: NOBODY, token_uri: TOKEN_URL };
    return {
      authorise: async (call) => (await load()).authorise(call, settings),
      alsoSecret: file ? [file.private_key] : [],
      minting: {
        identity: settings.identity,
        routes: [...new Set([shown.token_uri, ...USUAL_URLS])].map((url) => ({
          pattern: patternAt(new URL(url)),
          answer: async (call, body) =>
            (await load()).answer(call, body, [shown.client_email, NOBODY], settings),
        })),
        deny: pattern.host.startsWith('*') ? MINTING : [],
        standIn: {
          placeholder: placeholderOf(auth.key),
          text: () =>
            JSON.stringify({
              type: 'service_account',
              ...shown,
              private_key_id: '0'.repeat(40),
              private_key: throwAwayKey(),
            }),
          file: { name: `${name}.key.json`, variable: 'GOOGLE_APPLICATION_CREDENTIALS' },
        },
      },
    };
  },
} satisfies Kind<v.InferOutput<typeof schema>> & { schema: unknown };
