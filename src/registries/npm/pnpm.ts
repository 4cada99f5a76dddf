import { join } from 'node:path';
import { parseIni, type Table, tableOf, tablesIn, textOf, wordsOf, yamlWith } from '../formats.js';
import type { Settings } from '../settings.js';
import { npmrcSetup, variablesOf } from './npmrc.js';
import type { Setup } from './setup.js';

/** What pnpm has beside npm's settings. */
export function pnpmSetup(settings: Settings): Setup {
  const { env, home } = settings;
  const isMac = process.platform === 'darwin' && !env.XDG_CONFIG_HOME;
  const folder =
    env.PNPM_CONFIG_HOME ||
    join(isMac ? join(home, 'Library/Preferences') : settings.xdgConfig, 'pnpm');
  const config = settings.read(join(folder, 'config.yaml'), yamlWith(/registr|_auth/)) ?? {};
  const { _auth: json, ...variables } = variablesOf(settings, /^pnpm_config_/i);
  return npmrcSetup(settings, {
    ...settings.read(join(folder, 'rc'), parseIni),
    ...settings.read(join(folder, 'auth.ini'), parseIni),
    ...fromAuth(config._auth),
    ...fromRegistries(config.registries),
    ...(textOf(config.registry) && { registry: config.registry }),
    ...fromAuth(parseAuth(settings, textOf(json))),
    ...variables,
  });
}

const registryKey = (scope: string) => (/^@./.test(scope) ? `${scope}:registry` : 'registry');

/** It maps scopes to URLs, or URLs to their scopes. */
function fromRegistries(registries: unknown): Table {
  const routes = Object.entries(tableOf(registries)).flatMap(([key, value]) =>
    typeof value === 'string'
      ? [{ scope: key, url: value }]
      : wordsOf(tableOf(value).scopes).map((scope) => ({ scope, url: key })),
  );
  return Object.fromEntries(routes.map(({ scope, url }) => [registryKey(scope), url]));
}

/** Each entry also makes its URL the scope's registry. */
function fromAuth(auth: unknown): Table {
  const table: Table = {};
  for (const [url, scopes] of tablesIn(auth)) {
    for (const [scope, { authToken }] of tablesIn(scopes)) {
      if (!scope.startsWith('@')) continue;
      table[registryKey(scope)] = url;
      table[`${url.replace(/^https?:/, '')}:${scope === '@' ? '' : `${scope}:`}_authToken`] =
        authToken;
    }
  }
  return table;
}

function parseAuth(settings: Settings, json = '{}'): unknown {
  try {
    return JSON.parse(json);
  } catch {
    settings.notices.add('pnpm_config__auth is left out: it is not JSON');
    return {};
  }
}
