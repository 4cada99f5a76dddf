import * as v from 'valibot';
import type { GitHubApp } from '../../../proxy/auth/github-app.js';
import { rsaKeyOf } from '../../../proxy/auth/tokens/jwt.js';
import { ACCESS_PLACEHOLDER } from '../../../proxy/auth/tokens/types.js';
import { formatAuthority } from '../../../proxy/hosts.js';
import type { HostPattern } from '../../../proxy/types.js';
import { fields, list, matching } from '../../files/yaml.js';
import { variableForKey } from '../../vault/keys.js';
import { key } from '../fields.js';
import { commaList, type Kind } from './kind.js';
import {
  identityOf,
  idText,
  isSafeUrl,
  pairList,
  patternAt,
  safeUrl,
  throwAwayKey,
} from './tokens.js';

const LEVELS = ['read', 'write', 'admin'];

const schema = fields({
  type: v.literal('github-app'),
  app_id: v.pipe(idText, v.regex(/^[\w.]+$/, "must be the app's ID or its client ID")),
  installation_id: v.pipe(idText, v.regex(/^\d+$/, 'must be a number')),
  private_key: key,
  // GitHub takes an empty one for all that the installation has.
  repositories: v.nullish(
    v.pipe(
      list(v.pipe(idText, v.regex(/^[\w.-]+$/, "must be a repository's name, without its owner"))),
      v.nonEmpty('needs a repository'),
    ),
  ),
  permissions: v.nullish(
    v.pipe(
      v.record(
        matching(/^[a-z_]+$/, 'must give each permission by name, as in pull_requests=write'),
        v.picklist(LEVELS, 'must give each permission read, write or admin, as in contents=read'),
        'must map permissions to read, write or admin',
      ),
      v.minEntries(1, 'needs a permission'),
    ),
  ),
  api_url: v.nullish(safeUrl),
});

/** Any other host than GitHub's own is taken for an Enterprise Server. */
function apiOf({ scheme = 'https', host, port }: HostPattern): string {
  return /(?:^|\.)github(?:usercontent)?\.com$/.test(host)
    ? 'https://api.github.com'
    : `${scheme}://${formatAuthority(host, port)}/api/v3`;
}

const load = () => import('../../../proxy/auth/github-app.js');

export const githubApp = {
  schema,
  flags: {
    'app-id': { field: 'app_id', helpValue: 'ID', summary: 'the app, for github-app' },
    'installation-id': {
      field: 'installation_id',
      helpValue: 'ID',
      summary: "the app's installation, for github-app",
    },
    'private-key-key': {
      field: 'private_key',
      helpValue: 'KEY',
      summary: "the app's private key, for github-app",
    },
    repositories: {
      field: 'repositories',
      helpValue: 'A,B',
      summary: 'narrow a github-app token to these repositories',
      parse: commaList,
    },
    permissions: {
      field: 'permissions',
      helpValue: 'contents=read,…',
      summary: 'narrow a github-app token to these permissions',
      parse: pairList,
    },
    'api-url': {
      field: 'api_url',
      helpValue: 'URL',
      summary: "the API, for github-app (default: GitHub's, or /api/v3 on --host)",
    },
  },
  usually: { catalog: 'github', answers: 'POST /app/installations/{id}/access_tokens' },
  fault: (auth, pattern) =>
    isSafeUrl(auth.api_url ?? apiOf(pattern)) ? undefined : ['api_url', 'is needed with this host'],
  keys: (auth) => [auth.private_key],
  commandFor: (_auth, _name, wanted) => `agent-vault set ${wanted} --stdin < FILE.pem`,
  keyFile: {
    what: "a GitHub App's private key, in PEM",
    // Google's key file has such a key inside it.
    fits: (value) => !value.trimStart().startsWith('{') && rsaKeyOf(value) !== undefined,
  },

  fill(auth, { name, pattern, valueOf, placeholderOf }) {
    const api = new URL(auth.api_url ?? apiOf(pattern));
    const base = api.pathname.replace(/\/$/, '');
    const app = {
      api: api.origin + base,
      appId: auth.app_id,
      installationId: auth.installation_id,
      key: auth.private_key,
      privateKey: valueOf(auth.private_key),
      repositories: auth.repositories ?? undefined,
      permissions: auth.permissions ?? undefined,
    };
    const settings: GitHubApp = { ...app, identity: identityOf(app) };
    const isGitHub = api.host === 'api.github.com';
    const tokens = isGitHub ? ['GITHUB_TOKEN', 'GH_TOKEN'] : ['GH_ENTERPRISE_TOKEN'];
    return {
      authorise: async (call) => (await load()).authorise(call, settings),
      minting: {
        identity: settings.identity,
        routes: [
          {
            pattern: patternAt(api, `${base}/app/installations/*/access_tokens`),
            answer: async (call) => (await load()).answer(call, settings),
          },
        ],
        standIn: {
          placeholder: placeholderOf(app.key),
          text: throwAwayKey,
          file: { name: `${name}.key.pem`, variable: `${variableForKey(app.key)}_PATH` },
        },
        variables: {
          GITHUB_APP_ID: app.appId,
          GITHUB_APP_INSTALLATION_ID: app.installationId,
          ...Object.fromEntries(tokens.map((variable) => [variable, ACCESS_PLACEHOLDER])),
        },
      },
    };
  },
} satisfies Kind<v.InferOutput<typeof schema>> & { schema: unknown };
