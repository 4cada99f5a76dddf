// A database's URL, as its clients read it.

export const DATABASE_PORTS = { postgres: 5432, redis: 6379, mysql: 3306 } as const;
export type DatabaseKind = keyof typeof DATABASE_PORTS;

export const TLS_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export type TlsMode = (typeof TLS_MODES)[number];

export interface DatabaseUrl {
  protocol: DatabaseKind;
  /** As it is written, with its port if it has one. */
  authority: string;
  user: string | undefined;
  password: string | undefined;
  /** The password before it is decoded. */
  written: string;
  tls: TlsMode | undefined;
  caFile: string | undefined;
  insistsOnScram: boolean;
  /** The URL with other text for its password, and perhaps another CA file. */
  rewrite: (password: string, caFile?: string) => string;
}

const SCHEMES: [RegExp, DatabaseKind][] = [
  [/^postg(?:res(?:ql)?|is)$/i, 'postgres'],
  [/^(?:redis|valkey)s?$/i, 'redis'],
  [/^(?:mysql2?|mariadb|trilogy)$/i, 'mysql'],
];

// People leave `@` or `/` unescaped in a password.
const PARTS =
  /^((?:jdbc:)?(\w+)(?:\+\w+)?:\/\/)(?:([^:/]*)(?::([^/]*|(?!\d{1,5}[/?])[^@]*))?@)?([^/?@]*)([^?@]*)(?:\?(.*))?$/s;
const LONGEST_URL = 8192;
const CA_FILE = /^(?:sslrootcert|ssl[-_]?ca|ssl_ca_certs)$/i;
const SECRET_SETTING = /password|secret|token/i;

/** What drivers call each mode. A word that is not here asks for the strictest. */
const MODES: [RegExp, TlsMode][] = [
  [/^(?:disabled?|false|0)$/i, 'disable'],
  [/^(?:allow|prefer(?:red)?)$/i, 'prefer'],
  [/^(?:required?|no-verify|skip-verify|accept_invalid_certs)$/i, 'require'],
  [/^verify[-_]ca$/i, 'verify-ca'],
];

export const tlsModeOf = (word: string): TlsMode =>
  MODES.find(([words]) => words.test(word))?.[1] ?? 'verify-full';

export const kindOfScheme = (scheme: string): DatabaseKind | undefined =>
  SCHEMES.find(([names]) => names.test(scheme))?.[1];

export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Gives nothing for other text, and for a URL whose password's end is in doubt. */
export function parseDatabaseUrl(text: string): DatabaseUrl | undefined {
  const parts = text.length > LONGEST_URL ? null : PARTS.exec(text);
  const [, start = '', scheme = '', name, secret, authority = '', path = '', query] = parts ?? [];
  const protocol = kindOfScheme(scheme);
  const settings = (query?.split('&') ?? []).map((pair) => {
    const [key = '', value = ''] = pair.split(/=(.*)/s);
    return { pair, key: percentDecode(key), value };
  });
  const isAstray = ({ pair, key }: (typeof settings)[number]) =>
    pair.includes('@') && !/^(?:user|password)$/.test(key);
  if (!protocol || settings.some(isAstray)) return undefined;
  const setting = (names: RegExp) => settings.findLast(({ key }) => names.test(key))?.value;

  // Some Redis clients take a lone word before the `@` for the password.
  const isLone = protocol === 'redis' && secret === undefined && Boolean(name);
  const written = setting(/^password$/) ?? (isLone ? name : secret) ?? '';
  const user = percentDecode(setting(/^user(?:name)?$/) ?? (isLone ? '' : name) ?? '');
  const caFile = percentDecode(setting(CA_FILE) ?? '');
  return {
    protocol,
    authority,
    user: user || (protocol === 'redis' ? 'default' : undefined),
    password: percentDecode(written) || undefined,
    written,
    tls: tlsOf(setting, caFile),
    caFile: caFile && caFile !== 'system' ? caFile : undefined,
    insistsOnScram:
      setting(/^channel_?binding$/i) === 'require' ||
      /^scram|!password/.test(percentDecode(setting(/^require_auth$/) ?? '')),
    rewrite(password, ca) {
      const login = isLone ? password : `${name ?? ''}${secret ? `:${password}` : ''}`;
      const pairs = settings.map(({ pair, key, value }) => {
        if (SECRET_SETTING.test(key) && value && !/^(?:true|false)$/i.test(value))
          return `${key}=${password}`;
        return ca && CA_FILE.test(key) && value !== 'system' ? `${key}=${ca}` : pair;
      });
      const rest = query === undefined ? '' : `?${pairs.join('&')}`;
      return `${start}${name === undefined ? '' : `${login}@`}${authority}${path}${rest}`;
    },
  };
}

function tlsOf(setting: (names: RegExp) => string | undefined, ca: string): TlsMode | undefined {
  if (/^(?:cert_)?none$/i.test(setting(/^ssl_cert_reqs$/) ?? '')) return 'require';
  const word = setting(/^(?:ssl[-_]?mode|sslaccept)$/i) ?? setting(/^(?:ssl|tls)$/i);
  const mode = word === undefined ? undefined : tlsModeOf(word);
  if (ca === 'system') return 'verify-full';
  // A client that is given a CA checks against it.
  return ca && (mode ?? 'require') === 'require' ? 'verify-ca' : mode;
}

/** The variable that a URL takes its password from, as in `${DB_PASSWORD}`. */
export const referenceIn = ({ written }: DatabaseUrl): string | undefined =>
  /^\$(?:\{([A-Za-z_]\w*)\}|([A-Z]+(?:_[A-Z]+)+|PGPASSWORD))$/
    .exec(written)
    ?.slice(1)
    .find(Boolean);

const WORD = '(?:[A-Z]?[a-z]{1,13}|[A-Z]{1,14})';
const ORDINARY = new RegExp(String.raw`^(?:${WORD}(?:[ _.-]${WORD})?[_-]?\d{0,6}!?|\d{1,11})$`);
const UNSPEAKABLE = /[b-df-hj-np-tv-xz]{5}/i;

/** Whether other text could hold a password by chance, as it could `postgres` or `password123`. */
export function isOrdinary(password: string): boolean {
  return password.length < 8 || (ORDINARY.test(password) && !UNSPEAKABLE.test(password));
}
