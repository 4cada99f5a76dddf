import { join } from 'node:path';
import { parseIni, type Table, textOf } from '../formats.js';
import { basicLogin, encodedLogin, type Login, tokenLogin } from '../logins.js';
import type { Settings } from '../settings.js';
import { expand, type Setup } from './setup.js';

const REGISTRY = /^(?:(@[^:/]+):)?registry$/;
const CREDENTIAL = /^(?:(\/\/.+?):(?:(@[^:/]+):)?)?(_authToken|_auth|_password|username)$/;
const UNUSABLE = /(?:^|:)(tokenHelper|certfile)$/;

/** npm's settings, the strongest last: the machine's file, the user's, and the variables. */
export function npmSettings(settings: Settings, globalconfig: string | undefined): Table {
  const variables = variablesOf(settings, /^npm_config_/i);
  const path = (value: unknown) => textOf(value) && expand(settings, textOf(value) ?? '');
  const user = settings.read(path(variables.userconfig) ?? join(settings.home, '.npmrc'), parseIni);
  const own = { ...user, ...variables };
  const prefix = path(own.prefix);
  const global = path(own.globalconfig) ?? (prefix ? join(prefix, 'etc/npmrc') : globalconfig);
  return { ...settings.read(global, parseIni), ...own };
}

export function variablesOf({ env }: Settings, prefix: RegExp): Table {
  const entries = Object.entries(env).flatMap(([name, value]) => {
    const key = name.replace(prefix, '');
    const usual = key.startsWith('//') ? key : key.replace(/(?!^)_/g, '-').toLowerCase();
    return prefix.test(name) && value ? [[usual, value] as const] : [];
  });
  return Object.fromEntries(entries);
}

/** Takes the registries and logins from settings in the form of an .npmrc. */
export function npmrcSetup(settings: Settings, table: Table): Setup {
  const registries = new Map<string, string>();
  const places = new Map<string, Record<string, string | undefined>>();
  for (const [written, value] of Object.entries(table)) {
    const [, unusable] = UNUSABLE.exec(written) ?? [];
    if (unusable) settings.notices.add(`npm's ${unusable} is not used in the sandbox`);
    if (!/(registry|_authToken|_auth|_password|username)$/.test(written)) continue;
    const key = expand(settings, written) ?? '';
    const [registry, credential] = [REGISTRY.exec(key), CREDENTIAL.exec(key)];
    const text = (registry ?? credential) && expand(settings, textOf(value) ?? '');
    if (!text) continue;
    if (registry) registries.set(registry[1] ?? '', text);
    if (!credential) continue;
    const [, url, scope, field = ''] = credential;
    const place = `${url ?? ''} ${scope ?? ''}`;
    places.set(place, { ...places.get(place), url, scope, [field]: text });
  }
  const logins = [...places.values()].flatMap((fields) => {
    const login = loginOf(fields);
    return login ? [{ url: fields.url, scope: fields.scope, login }] : [];
  });
  return { registries, logins };
}

function loginOf(fields: Record<string, string | undefined>): Login | undefined {
  const { _authToken: token, _auth: pair, username, _password: password } = fields;
  if (token) return tokenLogin(token);
  if (pair) return encodedLogin(pair);
  if (!username || !password) return undefined;
  return basicLogin(username, Buffer.from(password, 'base64').toString(), [password]);
}
