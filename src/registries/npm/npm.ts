// npm, pnpm and Yarn, which share their registries.
import { type Address, knownAddress, parseAddress, usersAddress } from '../address.js';
import { type Findings, OWN_FOLDER, type Source, type Tools } from '../ecosystem.js';
import { ini } from '../formats.js';
import type { Settings } from '../settings.js';
import { npmDefaults } from './defaults.js';
import { npmrcSetup, npmSettings } from './npmrc.js';
import { pnpmSetup } from './pnpm.js';
import type { Setup } from './setup.js';
import { aliasSources, loginSources, place, type Placed, registrySources } from './sources.js';
import { classicSetup, modernConfig, modernSetup, YARN_REGISTRY } from './yarn.js';

const NPMRC = `${OWN_FOLDER}/npmrc`;
/** Yarn reads this name in every folder above a project. */
const YARNRC = '/.yarnrc.yml';

type Routes = Map<string, Address>;

export async function npm(tools: Tools): Promise<Findings> {
  const { settings } = tools;
  const defaults = await npmDefaults(settings, tools.vaultDir);
  const usual = defaults && parseAddress(defaults.registry);
  const setups = [
    npmrcSetup(settings, npmSettings(settings, defaults?.globalconfig)),
    pnpmSetup(settings),
    classicSetup(settings),
    modernSetup(settings),
  ];
  const routes = setups.map((setup) => routesOf(settings, setup));
  const named = routes.flatMap((own) => [...own.values()]);
  const logins = setups.flatMap((setup, index) => {
    const main = routes[index]?.get('') ?? routes[0]?.get('') ?? usual;
    return setup.logins.flatMap((login) => place(settings, login, main, named));
  });
  // One file serves all but modern Yarn. Where their settings differ, npm's go first.
  const shared: Routes = new Map(routes.toReversed().flatMap((own) => [...own]));
  if (usual && shared.get('')?.inside === usual.inside) shared.delete('');
  if (!usual && !shared.has('')) {
    settings.notices.add(
      "npm's own registry is left out: there is no npm to ask for it. Install npm, or set registry in ~/.npmrc",
    );
  }
  const registries = [...named, ...(usual ? [usual] : []), knownAddress(YARN_REGISTRY)];
  const sources = [
    ...registries.flatMap((address) => registrySources(address, logins)),
    ...logins.flatMap(loginSources),
    ...aliasSources(usual, logins),
  ];
  if (shared.size + logins.length === 0) return { sources, env: {}, files: {} };

  const mirror = shared.get('')?.inside.replace(/\/$/, '');
  const plainHosts = named.filter(({ scheme }) => scheme === 'http').map(hostInside);
  return {
    sources,
    env: {
      ...tokenVariables(tools, logins),
      // The only way to name a file that npm, every pnpm and Yarn 1 all heed.
      npm_config_userconfig: NPMRC,
      ...(mirror && { COREPACK_NPM_REGISTRY: mirror }),
    },
    files: {
      [NPMRC]: npmrc(tools, shared, sources),
      [YARNRC]: modernConfig(new Map([...shared, ...(routes[3] ?? [])]), [...new Set(plainHosts)]),
    },
  };
}

const hostInside = ({ inside }: Address) => new URL(inside).hostname;

function routesOf(settings: Settings, { registries }: Setup): Routes {
  const routes: Routes = new Map();
  for (const [scope, url] of registries) {
    const address = usersAddress(settings, `the npm registry${scope && ` of ${scope}`}`, url);
    if (address) routes.set(scope, address);
  }
  return routes;
}

function npmrc({ placeholder }: Tools, routes: Routes, sources: Source[]): string {
  const lines: Record<string, string> = {};
  for (const [scope, { inside }] of routes) lines[`${scope && `${scope}:`}registry`] = inside;
  // With no token, `npm publish` would send the agent to log in, and never hear that it is refused.
  for (const { address, login } of sources) {
    const key = address.inside.replace(/^https?:/, '').replace(/\/?$/, '/:_authToken');
    if (login) lines[key] ??= placeholder(address, login);
  }
  return ini().stringify(lines);
}

/** A project's .npmrc often names the variable that holds the token, and Yarn stops if it is unset. */
function tokenVariables({ settings, placeholder }: Tools, logins: Placed[]): Findings['env'] {
  const entries = Object.entries(settings.env).flatMap(([name, value = '']) => {
    const held = logins.find(({ login }) => login.secrets.includes(value));
    const isPlain = /^[A-Z][A-Z\d_]*(TOKEN|AUTH|PASSWORD|KEY|PAT)[A-Z\d_]*$/.test(name);
    if (!held || !isPlain || name.startsWith('NPM_CONFIG_')) return [];
    return [[name, placeholder(held.address, held.login)] as const];
  });
  return Object.fromEntries(entries);
}
