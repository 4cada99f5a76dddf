import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Address, knownAddress, parseAddress, usersAddress } from './address.js';
import { type Findings, OWN_FOLDER, type Source, type Tools, under } from './ecosystem.js';
import { wordsOf, yamlWith } from './formats.js';
import { escapedLogin, type Login } from './logins.js';
import type { Settings } from './settings.js';

const PUBLIC = ['https://rubygems.org', 'https://index.rubygems.org'];
const [GEMRC, BUNDLE_CONFIG] = [`${OWN_FOLDER}/gemrc`, `${OWN_FOLDER}/bundle-config`];

/** All that is asked of a gem server. A login that names only a host goes to no other path. */
const GEM_PATHS = ['versions', 'info/*', 'gems/*.gem', 'quick/*.rz', 'api/v1/dependencies']
  .concat(['', 'latest_', 'prerelease_'].map((kind) => `${kind}specs.4.8.gz`))
  .flatMap((end) => [`/${end}`, `/*/${end}`]);
/** Bundler's own settings that look like hosts, and logins that are for git. */
const NOT_GEM_HOST =
  /^((build|local|gem|github|mirror|gitlab|bitbucket)\.[^.]+|[^.]+|mirror\..*|dev\.azure\.com)$/;
/** A switch, a number, a path or a compiler's flags. */
const NOT_LOGIN = /^(true|false|\d{1,6}|[-/~].*)$/;

export function rubygems({ settings }: Tools): Findings {
  const config = bundlerSettings(settings);
  const logins = [...config].flatMap(([key, value]) => loginSource(key, value));
  const withLogin = (address: Address): Source => {
    const own = config.get(address.inside.replace(/\/?$/, '/').toLowerCase());
    return { ...under(address), login: address.login ?? loginOf(own ?? config.get(address.host)) };
  };
  const listed = gemSources(settings).flatMap(
    (url) => usersAddress(settings, 'a source of RubyGems', url) ?? [],
  );
  const mirrors = [...config].flatMap(([key, url]) => {
    const isMirror = key.startsWith('mirror.') && !/fallback_timeout$|@/.test(key);
    const address = isMirror ? usersAddress(settings, 'a mirror of Bundler', url) : undefined;
    return address ? [{ key, address }] : [];
  });

  const findings: Findings = {
    sources: [
      ...[...listed, ...mirrors.map(({ address }) => address)].map(withLogin),
      ...logins,
      ...PUBLIC.map(knownAddress).map(under),
    ],
    env: {},
    files: {},
  };
  if (listed.length > 0) {
    findings.env.GEMRC = GEMRC;
    findings.files[GEMRC] = `:sources: ${JSON.stringify(listed.map(({ inside }) => inside))}\n`;
  }
  if (mirrors.length > 0) {
    const spelt = (key: string) => key.replaceAll('.', '__').replaceAll('-', '___').toUpperCase();
    const lines = mirrors.map(({ key, address }) => `BUNDLE_${spelt(key)}: "${address.inside}"\n`);
    findings.env.BUNDLE_USER_CONFIG = BUNDLE_CONFIG;
    findings.files[BUNDLE_CONFIG] = `---\n${lines.join('')}`;
  }
  return findings;
}

function gemSources(settings: Settings): string[] {
  const own = join(settings.home, '.gemrc');
  const files = [
    '/etc/gemrc',
    existsSync(own) ? own : join(settings.xdgConfig, 'gem/gemrc'),
    ...(settings.env.GEMRC?.split(/[:;]/) ?? []),
  ].map((path) => settings.read(path, yamlWith(/sources/)));
  return wordsOf(files.flatMap((file) => [file?.[':sources'] ?? file?.sources]).findLast(Boolean));
}

/** By the names that `bundle config` shows. Its file only looks like YAML, and is read by line. */
function bundlerSettings(settings: Settings): Map<string, string> {
  const { env, home } = settings;
  const path =
    env.BUNDLE_CONFIG ||
    env.BUNDLE_USER_CONFIG ||
    join(env.BUNDLE_USER_HOME || join(home, '.bundle'), 'config');
  const lines = settings.read(path, (text) => [...text.matchAll(/^(\S+): +(["']?)(.*?)\2 *$/gm)]);
  const written = lines?.map(([, name = '', , value]) => [name, value] as const) ?? [];
  const keyOf = (name: string) =>
    name.slice('BUNDLE_'.length).replaceAll('___', '-').replaceAll('__', '.').toLowerCase();
  return new Map(
    [...written, ...Object.entries(env)].flatMap(([name, value]) =>
      name.startsWith('BUNDLE_') && value ? [[keyOf(name), value] as const] : [],
    ),
  );
}

function loginSource(key: string, value: string): Source[] {
  const isUrl = /^https?:\/\//.test(key);
  if (NOT_LOGIN.test(value) || (!isUrl && NOT_GEM_HOST.test(key))) return [];
  const address = parseAddress(isUrl ? key : `https://${key}`);
  const login = loginOf(value);
  if (!address || !login) return [];
  return [{ address, reads: isUrl ? [`${address.path}*`] : GEM_PATHS, login }];
}

function loginOf(value = ''): Login | undefined {
  const [user = '', ...rest] = value.split(':');
  return escapedLogin(user, rest.join(':'));
}
