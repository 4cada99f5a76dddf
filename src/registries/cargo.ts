import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Address, knownAddress, parseAddress, usersAddress } from './address.js';
import { type Findings, type Source, type Tools, under } from './ecosystem.js';
import { parseToml, type Table, tableOf, tablesIn, textOf, toml } from './formats.js';
import { tokenLogin } from './logins.js';
import type { Settings } from './settings.js';

const PUBLIC = ['https://index.crates.io', 'https://static.crates.io', 'https://crates.io/api/v1/'];
/** cargo reads this name in every folder above a project. */
const CONFIG = '/.cargo/config.toml';

export function cargo({ settings, placeholder }: Tools): Findings {
  const home = settings.env.CARGO_HOME || join(settings.home, '.cargo');
  const read = (name: string) =>
    settings.read(join(home, name), parseToml) ??
    settings.read(join(home, `${name}.toml`), parseToml);
  const config = read('config') ?? {};
  const sources: Source[] = PUBLIC.map(knownAddress).map(under);
  const admit = (name: string, index: string | undefined, token?: string): Table | undefined => {
    const [, sparse = '', url] = /^(sparse\+)?(.*)$/s.exec(index ?? '') ?? [];
    const address = usersAddress(settings, `cargo's registry "${name}"`, url);
    if (!address) return undefined;
    // A git index never gets the token, and its crates only where they ask for it.
    const login = token === undefined ? undefined : tokenLogin(token, '');
    const asks = sparse ? [] : [`${address.path}git-upload-pack`];
    sources.push({ ...under(address), asks, login: (sparse && login) || address.login });
    sources.push(...crateSources(settings, home, address, sparse ? login : undefined));
    return { index: sparse + address.inside, ...(login && { token: placeholder(address, login) }) };
  };

  const registries: Record<string, Table> = {};
  const named = namedRegistries(settings, config);
  const tokens = new Map(named.size > 0 ? tablesIn(read('credentials')?.registries) : []);
  for (const [name, own] of named) {
    const variable = settings.env[`CARGO_REGISTRIES_${variableName(name)}_TOKEN`];
    const token = textOf(variable) ?? textOf(tokens.get(name)?.token) ?? textOf(own.token);
    const told = admit(name, textOf(own.index), token);
    if (told) registries[name] = told;
    if (told && !token && own['credential-provider'])
      settings.notices.add(`cargo's credential provider for "${name}" is not used in the sandbox`);
  }

  const source: Record<string, Table> = {};
  const written = tablesIn(config.source);
  for (const [name, { registry }] of written) {
    const told = admit(name, textOf(registry));
    if (told) source[name] = { registry: told.index };
  }
  for (const [name, table] of written) {
    const other = textOf(table['replace-with']);
    if (other === undefined || !(name === 'crates-io' || name in source)) continue;
    if (other in source || other in registries)
      source[name] = { ...source[name], 'replace-with': other };
    else settings.notices.add(`cargo's source "${other}" is left out: it is not a registry's URL`);
  }

  if (Object.keys({ ...registries, ...source }).length === 0)
    return { sources, env: {}, files: {} };
  // A registry that wants a token is refused by cargo until a provider is named.
  const registry = { 'global-credential-providers': ['cargo:token'] };
  return {
    sources,
    env: {},
    files: { [CONFIG]: toml().stringify({ registry, registries, source }) },
  };
}

const variableName = (name: string) => name.toUpperCase().replaceAll('-', '_');

function namedRegistries({ env }: Settings, config: Table): Map<string, Table> {
  const named = new Map(tablesIn(config.registries));
  for (const [variable, index] of Object.entries(env)) {
    const [, upper] = /^CARGO_REGISTRIES_(\w+)_INDEX$/.exec(variable) ?? [];
    if (upper === undefined) continue;
    // The variable does not tell a hyphen from an underscore, and the hyphen is the commoner.
    const known = [...named.keys()].find((name) => variableName(name) === upper);
    const name = known ?? upper.toLowerCase().replaceAll('_', '-');
    named.set(name, { ...named.get(name), index });
  }
  return named;
}

/**
 * Only an index tells where its crates are, and cargo keeps that answer in a folder named for the
 * host. Another registry on that host may have given it, so the token follows it to no other host.
 */
function crateSources(
  settings: Settings,
  home: string,
  index: Address,
  login: Source['login'],
): Source[] {
  const folder = join(home, 'registry/index');
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const kept = names
    .filter((name) => name.replace(/-[\da-f]+$/, '') === index.host)
    .flatMap((name) => {
      const { dl } = tableOf(settings.read(join(folder, name, 'config.json'), JSON.parse));
      return parseAddress(textOf(dl)?.replace(/[^/]*\{.*/, '') ?? '') ?? [];
    });
  const isSame = ({ inside }: Address) => new URL(inside).origin === new URL(index.inside).origin;
  const beside = index.path.replace(/index\/$/, '');
  const reads = [`${beside}*/download`, '/*/crates/*/download', '/*.crate'];
  return [
    { address: index, reads, login },
    ...kept.map((address) => ({ ...under(address), login: isSame(address) ? login : undefined })),
  ];
}
