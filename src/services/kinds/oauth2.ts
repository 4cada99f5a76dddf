import * as v from 'valibot';
import type { OAuth2 } from '../../../proxy/auth/oauth2.js';
import { fields, matching } from '../../files/yaml.js';
import { originOf, useRotating } from '../../vault/rotating.js';
import { key, line, namesSecret } from '../fields.js';
import type { Kind } from './kind.js';
import { identityOf, idText, pairList, patternAt, safeUrl, scopes, SCOPES_FLAG } from './tokens.js';

const GRANTS = ['client_credentials', 'refresh_token'] as const;
const OURS =
  /^(?:grant_type|client_id|client_secret|refresh_token|scope|code|code_verifier|code_challenge(?:_method)?|redirect_uri|response_type|state)$/;

const clientId = v.lazy((input) =>
  typeof input === 'object'
    ? fields({ value: v.pipe(idText, line) })
    : v.pipe(
        v.custom<string>(
          (given) => typeof given === 'string' && namesSecret(given),
          'must name a secret, or be written as { value: THE-ID }',
        ),
        key,
      ),
);

const schema = fields({
  type: v.literal('oauth2'),
  token_url: safeUrl,
  grant: v.nullish(v.picklist(GRANTS, `must be ${GRANTS.join(' or ')}`)),
  client_id: clientId,
  client_secret: v.nullish(key),
  refresh_token: v.nullish(key),
  scopes: v.nullish(scopes),
  params: v.nullish(
    v.record(
      v.pipe(
        matching(/^[\w.-]+$/, "must be a parameter's name"),
        v.check((name) => !OURS.test(name), 'cannot be a parameter of the grant itself'),
      ),
      v.string('must give each name a text, as in audience=api'),
      'must map names to texts',
    ),
  ),
  authorization_url: v.nullish(safeUrl),
  device_url: v.nullish(safeUrl),
});

export type OAuth2Auth = v.InferOutput<typeof schema>;

const canLogIn = (auth: OAuth2Auth) => Boolean(auth.authorization_url ?? auth.device_url);
const proofsOf = (auth: OAuth2Auth) =>
  [auth.refresh_token, auth.client_secret].flatMap((k) => k ?? []);
const load = () => import('../../../proxy/auth/oauth2.js');

export const oauth2 = {
  schema,
  flags: {
    'token-url': { field: 'token_url', helpValue: 'URL', summary: 'where oauth2 gets its tokens' },
    grant: {
      field: 'grant',
      helpValue: GRANTS.join('|'),
      summary: 'for oauth2 (default: refresh_token, if it has one or can log in)',
    },
    'client-id': {
      field: 'client_id',
      helpValue: 'ID',
      summary: "the client's ID itself, for oauth2",
      parse: (value) => ({ value }),
    },
    'client-secret-key': {
      field: 'client_secret',
      helpValue: 'KEY',
      summary: "the client's secret, for oauth2",
    },
    'refresh-token-key': {
      field: 'refresh_token',
      helpValue: 'KEY',
      summary: 'the refresh token, for oauth2 (default: NAME-refresh-token)',
    },
    scopes: SCOPES_FLAG,
    params: {
      field: 'params',
      helpValue: 'NAME=TEXT,…',
      summary: 'more for oauth2 to ask with, such as an audience',
      parse: pairList,
    },
    'authorization-url': {
      field: 'authorization_url',
      helpValue: 'URL',
      summary: 'for `service login` in a browser',
    },
    'device-url': {
      field: 'device_url',
      helpValue: 'URL',
      summary: 'for `service login` by a code',
    },
  },

  complete(auth, name) {
    const logsIn = auth.authorization_url ?? auth.device_url;
    if ((auth.grant ?? (logsIn && 'refresh_token')) === 'refresh_token')
      auth.refresh_token ??= `${name}-refresh-token`;
  },

  fault(auth) {
    if (
      (auth.grant ?? ((auth.refresh_token ?? canLogIn(auth)) ? 'refresh_token' : '')) ===
      'refresh_token'
    )
      return auth.refresh_token ? undefined : ['refresh_token', 'is missing'];
    const stray = (['refresh_token', 'authorization_url', 'device_url'] as const).find(
      (f) => auth[f],
    );
    if (stray) return [stray, 'does not go with the grant client_credentials'];
    return auth.client_secret ? undefined : ['client_secret', 'is missing'];
  },

  keys: (auth) => [
    ...proofsOf(auth),
    ...(typeof auth.client_id === 'string' ? [auth.client_id] : []),
  ],
  publicKeys: ({ client_id: id }) => (typeof id === 'string' ? [id] : []),

  commandFor: (auth, name, wanted) =>
    wanted === auth.refresh_token && canLogIn(auth)
      ? `agent-vault service login ${name}`
      : undefined,

  fill(auth, { name, pattern, vaultDir, valueOf, spellingsOf }) {
    const { client_id: id, client_secret: secret, refresh_token: refresh } = auth;
    const client = {
      tokenUrl: new URL(auth.token_url),
      clientId: typeof id === 'string' ? valueOf(id) : id.value,
      clientSecret: secret ? { key: secret, value: valueOf(secret) } : undefined,
      scope: auth.scopes?.join(' '),
      params: auth.params ?? {},
    };
    const settings: OAuth2 = {
      ...client,
      identity: identityOf(
        client,
        refresh,
        refresh && originOf(vaultDir, refresh, valueOf(refresh)),
      ),
      login: refresh
        ? {
            command: `agent-vault ${canLogIn(auth) ? `service login ${name}` : `set ${refresh}`}`,
            use: (renew) => useRotating(vaultDir, refresh, renew),
          }
        : undefined,
    };
    const placeholders = proofsOf(auth).flatMap(spellingsOf);
    const route = patternAt(client.tokenUrl);
    return {
      authorise: async (call) => (await load()).authorise(call, settings),
      minting: {
        identity: settings.identity,
        routes: [
          {
            pattern: route,
            answer: async (call, body) => (await load()).answer(call, body, settings, placeholders),
          },
        ],
        discovery:
          route.host === pattern.host && !pattern.path
            ? undefined
            : { ...route, path: '*/.well-known/*' },
      },
    };
  },
} satisfies Kind<OAuth2Auth> & { schema: unknown };
