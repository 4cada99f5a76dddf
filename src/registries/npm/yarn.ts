import { join } from 'node:path';
import type { Address } from '../address.js';
import { type Table, tablesIn, textOf, yamlWith } from '../formats.js';
import { encodedLogin, type Login, pairLogin, tokenLogin } from '../logins.js';
import type { Settings } from '../settings.js';
import { npmrcSetup } from './npmrc.js';
import { type Entitled, expand, type Setup } from './setup.js';

export const YARN_REGISTRY = 'https://registry.yarnpkg.com';

/** What Yarn 1 has beside npm's settings. */
export function classicSetup(settings: Settings): Setup {
  const lines = settings.read(join(settings.home, '.yarnrc'), (text) => [
    ...text.matchAll(/^"?([^\s"#]+?)"?:?[ \t]+"?([^\s"]+)/gm),
  ]);
  const { YARN_REGISTRY: registry } = settings.env;
  return npmrcSetup(settings, {
    ...Object.fromEntries(lines?.map(([, key = '', value]) => [key, value] as const) ?? []),
    ...(registry && { registry }),
  });
}

/** Yarn 2 and later read no .npmrc. */
export function modernSetup(settings: Settings): Setup {
  const { env } = settings;
  const file = settings.read(join(settings.home, '.yarnrc.yml'), yamlWith(/\bnpm[A-Z]/)) ?? {};
  const text = (value: unknown) => expand(settings, textOf(value) ?? '') || undefined;
  const loginIn = ({ npmAuthToken, npmAuthIdent }: Table): Login | undefined => {
    const [token, ident] = [text(npmAuthToken), text(npmAuthIdent)];
    if (token) return tokenLogin(token);
    return ident ? (ident.includes(':') ? pairLogin : encodedLogin)(ident) : undefined;
  };
  const main = text(env.YARN_NPM_REGISTRY_SERVER || file.npmRegistryServer);
  const registries = new Map(main ? [['', main]] : []);
  const logins: Entitled[] = [];
  const entitle = (url: string, table: Table, scope?: string) => {
    const login = loginIn(table);
    if (login) logins.push({ url, scope, login });
  };
  for (const [url, table] of tablesIn(file.npmRegistries)) entitle(url, table);
  for (const [name, table] of tablesIn(file.npmScopes)) {
    const url = text(table.npmRegistryServer);
    if (url) registries.set(`@${name}`, url);
    entitle(url ?? YARN_REGISTRY, table, `@${name}`);
  }
  entitle(main ?? YARN_REGISTRY, {
    npmAuthToken: env.YARN_NPM_AUTH_TOKEN || file.npmAuthToken,
    npmAuthIdent: env.YARN_NPM_AUTH_IDENT || file.npmAuthIdent,
  });
  return { registries, logins };
}

/** JSON is YAML too. */
export function modernConfig(registries: Map<string, Address>, plainHosts: string[]): string {
  const scopes = [...registries].filter(([scope]) => scope !== '');
  const config = {
    npmRegistryServer: registries.get('')?.inside,
    npmScopes: Object.fromEntries(
      scopes.map(([scope, { inside }]) => [scope.slice(1), { npmRegistryServer: inside }]),
    ),
    unsafeHttpWhitelist: plainHosts,
  };
  return `${JSON.stringify(config, null, 2)}\n`;
}
