import { join } from 'node:path';
import { knownAddress, usersAddress } from './address.js';
import { type Findings, type Source, type Tools, under } from './ecosystem.js';
import { netrcLogin } from './netrc.js';
import type { Settings } from './settings.js';

const PUBLIC = [
  'https://proxy.golang.org',
  'https://sum.golang.org',
  // The proxy sends large modules from this bucket.
  'https://storage.googleapis.com/proxy-golang-org-prod/',
];
/** Without them, Go would give the names of private modules to the public hosts. */
const PATTERNS = ['GOPRIVATE', 'GONOPROXY', 'GONOSUMDB'];

export function go({ settings }: Tools): Findings {
  const file = settings.read(envFile(settings), (text) => [...text.matchAll(/^(\w+)=(.*)$/gm)]);
  const setting = (name: string) =>
    settings.env[name] || file?.findLast(([, written]) => written === name)?.[2];
  const sources: Source[] = PUBLIC.map(knownAddress).map(under);
  const admit = (variable: string, url: string): string | undefined => {
    const full = /^\/|:\/\//.test(url) ? url : `https://${url}`;
    const address = usersAddress(settings, `a URL in ${variable}`, full);
    if (!address) return undefined;
    // Go sends no login over plain HTTP.
    const isSecure = address.scheme === 'https';
    const login = isSecure ? (address.login ?? netrcLogin(settings, address)) : undefined;
    sources.push({ ...under(address), login });
    return address.inside;
  };

  const proxies = [...(setting('GOPROXY') ?? '').matchAll(/([^\s,|]+)\s*([,|]?)/g)].flatMap(
    ([, url = '', separator = '']) => {
      const told = ['direct', 'off'].includes(url) ? url : admit('GOPROXY', url);
      return told ? [told + separator] : [];
    },
  );
  if (proxies[0]?.startsWith('direct')) {
    settings.notices.add("GOPROXY is direct, so each module's own host must be allowed");
  }
  const [key, url] = setting('GOSUMDB')?.trim().split(/\s+/) ?? [];
  const sums = key && key !== 'off' && admit('GOSUMDB', url ?? key.replace(/\+.*/, ''));
  const env = Object.entries({
    ...Object.fromEntries(PATTERNS.map((name) => [name, setting(name)])),
    GOPROXY: proxies.join('').replace(/[,|]$/, ''),
    GOSUMDB: key && url && sums ? `${key} ${sums}` : key,
  }).flatMap(([name, value]) => (value ? [[name, value] as const] : []));
  return { sources, env: Object.fromEntries(env), files: {} };
}

function envFile({ env, home, xdgConfig }: Settings): string | undefined {
  if (env.GOENV) return env.GOENV === 'off' ? undefined : env.GOENV;
  const isMac = process.platform === 'darwin';
  return join(isMac ? join(home, 'Library/Application Support') : xdgConfig, 'go/env');
}
