import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { usersAddress } from './address.js';
import type { Findings, Source, Tools } from './ecosystem.js';
import { listOf, parseToml, type Table, tableOf, textOf, toml, wordsOf } from './formats.js';
import { basicLogin, type Login } from './logins.js';
import { indexSource } from './python.js';
import type { Settings } from './settings.js';

const VARIABLES = ['UV_DEFAULT_INDEX', 'UV_INDEX', 'UV_INDEX_URL', 'UV_EXTRA_INDEX_URL'];
/** The fields of an index that hold no URL. */
const KEPT = ['name', 'default', 'explicit', 'format'];

export function uv({ settings }: Tools): Findings {
  const sources: Source[] = [];
  const admit = (url: string | undefined, name?: string): string[] => {
    const address = usersAddress(settings, 'an index of uv', url);
    if (!address) return [];
    sources.push(indexSource(settings, address, address.login ?? namedLogin(settings, name)));
    return [address.inside];
  };

  const env: Findings['env'] = {};
  for (const variable of VARIABLES) {
    const told = wordsOf(settings.env[variable]).flatMap((word) => {
      const [, name, url] = /^(?:([\w.-]+)=)?(.*)$/.exec(word) ?? [];
      return admit(url, name).map((inside) => (name ? `${name}=${inside}` : inside));
    });
    if (told.length > 0) env[variable] = told.join(' ');
  }
  // A folder of wheels is no registry.
  const pages = (places: string[]) =>
    places.filter((place) => /^\s*https?:/.test(place)).flatMap((url) => admit(url));
  const links = pages(settings.env.UV_FIND_LINKS?.split(',') ?? []);
  if (links.length > 0) env.UV_FIND_LINKS = links.join(',');

  const files = configFiles(settings).map((path) => settings.read(path, parseToml) ?? {});
  const index = files
    .flatMap((file) => listOf(file.index).map(tableOf))
    .flatMap((entry) => {
      const kept = Object.entries(entry).filter(([field]) => KEPT.includes(field));
      const urls = admit(textOf(entry.url), textOf(entry.name));
      return urls.map((url) => ({ ...Object.fromEntries(kept), url }));
    });
  const older = (tables: Table[]): Table => {
    const urls = (field: string) =>
      tables.flatMap((table) => wordsOf(table[field])).flatMap((url) => admit(url));
    const [[main], extra] = [urls('index-url'), urls('extra-index-url')];
    const found = pages(tables.flatMap((table) => wordsOf(table['find-links'])));
    return {
      ...(main && { 'index-url': main }),
      ...(extra.length > 0 && { 'extra-index-url': extra }),
      ...(found.length > 0 && { 'find-links': found }),
    };
  };
  const pip = older(files.map((file) => tableOf(file.pip)));
  const config = {
    ...older(files),
    ...(index.length > 0 && { index }),
    ...(Object.keys(pip).length > 0 && { pip }),
  };
  const isEmpty = Object.keys(config).length === 0;
  return { sources, env, files: isEmpty ? {} : { '/etc/uv/uv.toml': toml().stringify(config) } };
}

/** The strongest first. */
function configFiles({ env, xdgConfig }: Settings): (string | undefined)[] {
  if (env.UV_CONFIG_FILE) return [env.UV_CONFIG_FILE];
  if (/^(1|true)$/i.test(env.UV_NO_CONFIG ?? '')) return [];
  const file = (folder: string) => join(folder, 'uv/uv.toml');
  const shared = [...(env.XDG_CONFIG_DIRS || '/etc/xdg').split(delimiter), '/etc'];
  return [file(xdgConfig), shared.map(file).find((path) => existsSync(path))];
}

function namedLogin({ env }: Settings, name: string | undefined): Login | undefined {
  if (name === undefined) return undefined;
  const prefix = `UV_INDEX_${name.toUpperCase().replace(/[^A-Z\d]/g, '_')}`;
  const [user = '', password = ''] = [env[`${prefix}_USERNAME`], env[`${prefix}_PASSWORD`]];
  return user || password ? basicLogin(user, password) : undefined;
}
