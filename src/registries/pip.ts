import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { usersAddress } from './address.js';
import type { Findings, Tools } from './ecosystem.js';
import { wordsOf } from './formats.js';
import { indexSource } from './python.js';
import type { Settings } from './settings.js';

const OPTIONS = ['index-url', 'extra-index-url', 'find-links'];

export function pip({ settings }: Tools): Findings {
  const files = configFiles(settings).flatMap((path) => settings.read(path, parseConfig) ?? []);
  const config = new Map(files);
  const options = OPTIONS.map((name) => {
    const variable = settings.env[`PIP_${name.toUpperCase().replaceAll('-', '_')}`];
    const urls = wordsOf(
      variable || (config.get(`install.${name}`) ?? config.get(`global.${name}`)),
    );
    // A folder of wheels is no registry.
    const remote = urls.filter((url) => name !== 'find-links' || /^https?:/.test(url));
    return {
      name,
      urls: remote.flatMap((url) => usersAddress(settings, `pip's ${name}`, url) ?? []),
    };
  }).filter(({ urls }) => urls.length > 0);

  const addresses = options.flatMap(({ urls }) => urls);
  const plain = addresses.filter(({ scheme }) => scheme === 'http');
  const lines = [
    '[global]',
    ...options.map(({ name, urls }) => `${name} = ${urls.map(({ inside }) => inside).join(' ')}`),
    `trusted-host = ${plain.map(({ inside }) => new URL(inside).host).join(' ')}`,
  ];
  return {
    sources: addresses.map((address) => indexSource(settings, address)),
    env: {},
    files: addresses.length > 0 ? { '/etc/pip.conf': `${lines.join('\n')}\n` } : {},
  };
}

/** The strongest last. */
function configFiles({ env, home, xdgConfig }: Settings): string[] {
  const named = env.PIP_CONFIG_FILE;
  if (named === '/dev/null') return [];
  const isMac = process.platform === 'darwin';
  const shared = isMac ? '/Library/Application Support' : env.XDG_CONFIG_DIRS || '/etc/xdg';
  const mac = join(home, 'Library/Application Support/pip');
  const own = [join(home, '.pip'), isMac && existsSync(mac) ? mac : join(xdgConfig, 'pip')];
  const folders = [
    ...shared.split(delimiter).map((folder) => join(folder, 'pip')),
    '/etc',
    ...(named && existsSync(named) ? [] : own),
    ...(env.VIRTUAL_ENV ? [env.VIRTUAL_ENV] : []),
  ];
  return [...folders.map((folder) => join(folder, 'pip.conf')), ...(named ? [named] : [])];
}

/** Python's dialect, which `ini` cannot read: a colon may end a name, and indented lines go on. */
function parseConfig(text: string): [key: string, value: string][] {
  const entries: [string, string][] = [];
  let section: string | undefined;
  let depth = Infinity;
  for (const line of text.split('\n')) {
    if (/^\s*([#;]|$)/.test(line)) continue;
    const [last, indent] = [entries.at(-1), line.search(/\S/)];
    const [, heading, name, value = ''] = /^\s*(?:\[(.+)\]|([^=:]+?)\s*[=:](.*))/.exec(line) ?? [];
    if (last && indent > depth) last[1] += line;
    else if (heading) [section, depth] = [heading, Infinity];
    else if (section && name) {
      entries.push([
        `${section}.${name.toLowerCase().replaceAll('_', '-').replace(/^--/, '')}`,
        value,
      ]);
      depth = indent;
    } else throw new Error('Not a setting');
  }
  return entries;
}
