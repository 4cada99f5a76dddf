import { ACCESS_PLACEHOLDER } from '../../proxy/auth/tokens/types.js';
import type { AuthorisedService } from '../../proxy/auth/types.js';
import type { Header } from '../../proxy/types.js';
import { vaultDir } from '../vault/folder.js';
import { keyForVariable, variableForKey } from '../vault/keys.js';
import { envPlaceholder, filePlaceholder, shapedPlaceholder } from '../vault/placeholders.js';
import { kindOf } from './kinds/index.js';
import { type ServiceEntry, TEMPLATE_KEY } from './schema.js';
import { Shapes } from './shapes.js';

/** A key such as "user" must not take over these by default. */
const SHELL_VARIABLES = ['HOME', 'PATH', 'SHELL', 'TERM', 'USER', 'USERNAME'];
const SHORTEST_SECRET_USERNAME = 8;

function authKeys({ auth }: ServiceEntry): string[] {
  switch (auth.type) {
    case 'bearer':
      return [auth.token];
    case 'basic':
      return [auth.password, auth.username].filter((part) => typeof part === 'string');
    case 'api-key':
      return [auth.key];
    case 'custom':
      return Object.values(auth.headers).flatMap((template) =>
        [...template.matchAll(TEMPLATE_KEY)].map(([, name = '']) => keyForVariable(name)),
      );
    default:
      return kindOf(auth)?.keys(auth) ?? [];
  }
}

/** The keys that a service uses, its main one first. */
export function keysOf(service: ServiceEntry): string[] {
  return [...new Set([...authKeys(service), ...service.substitutions.map(({ key }) => key)])];
}

/** Each key of a service's, with the command that gives it a value. */
export function curesOf(service: ServiceEntry): [key: string, command: string][] {
  const { auth, name } = service;
  const ofKind = (key: string) =>
    authKeys(service).includes(key) && kindOf(auth)?.commandFor?.(auth, name, key);
  return keysOf(service).map((key) => [key, ofKind(key) || `agent-vault set ${key}`]);
}

/** The variables that a command gets for a service, with their placeholders. */
export function variablesOf(
  service: ServiceEntry,
  shapes = new Shapes(service.keys),
): Record<string, string> {
  const { auth, env } = service;
  const ofKind = env
    ? undefined
    : kindOf(auth)?.variables?.(auth, (key) => shapes.placeholder(key));
  const entries = keysOf(service).flatMap((key, index) => {
    if (ofKind && authKeys(service).includes(key)) return [];
    const own = service.substitutions.find((substitution) => substitution.key === key)?.placeholder;
    const usual = [variableForKey(key)].filter((name) => !SHELL_VARIABLES.includes(name));
    const names = index === 0 || service.env?.length === 0 ? (service.env ?? usual) : usual;
    return names.map((name) => [name, own ?? shapes.placeholder(key)] as const);
  });
  return { ...ofKind, ...Object.fromEntries(entries) };
}

/** The service as the proxy needs it, with the values filled in. */
export function withCredentials(
  service: ServiceEntry,
  values: ReadonlyMap<string, string>,
  shapes = new Shapes(service.keys, values),
  dir = vaultDir(),
): AuthorisedService {
  const valueOf = (key: string) => values.get(key) ?? '';
  const keys = keysOf(service);
  const isPublic = (key: string) =>
    kindOf(service.auth)?.publicKeys?.(service.auth).includes(key) ||
    service.keys.some((one) => one.key === key && one.public);
  const { headers, alsoSecret = [], notSecret } = authHeaders(service, valueOf);
  const filled = kindOf(service.auth)?.fill(service.auth, {
    name: service.name,
    pattern: service.pattern,
    vaultDir: dir,
    valueOf,
    spellingsOf: (key) => spellingsIn(service, key),
    placeholderOf: (key) => shapes.placeholder(key),
  });
  return {
    name: service.name,
    pattern: kindOf(service.auth)?.pattern?.(service.pattern) ?? service.pattern,
    methods: service.methods ?? undefined,
    headers,
    ...(filled && {
      authorise: filled.authorise,
      signs: filled.signs,
      minting: filled.minting,
      cures: new Map(curesOf(service)),
    }),
    headerKeys: authKeys(service),
    placeholders: [
      ...authKeys(service).flatMap((key) => spellingsIn(service, key)),
      ...(filled?.minting ? [ACCESS_PLACEHOLDER] : []),
    ],
    keep: service.keep,
    deny: [...service.deny, ...(filled?.minting?.deny ?? [])],
    limits: { rate: service.rate ?? undefined, budget: service.budget ?? undefined },
    substitutions: service.substitutions.map(({ key, placeholder, in: places }) => ({
      key,
      placeholder: placeholder ?? envPlaceholder(key),
      shaped: shapes.spellings(key),
      value: valueOf(key),
      in: places,
    })),
    secrets: [
      ...keys
        .filter((key) => !isPublic(key))
        .map(valueOf)
        .filter((value) => value !== notSecret),
      ...alsoSecret,
      ...(filled?.alsoSecret ?? []),
    ],
    missing: keys.filter((key) => !values.has(key)),
  };
}

function spellingsIn({ substitutions, keys }: ServiceEntry, key: string): string[] {
  return [
    ...['', '.url', '.json'].map((form) => envPlaceholder(key + form)),
    filePlaceholder(key),
    shapedPlaceholder(key),
    ...[...substitutions, ...keys].flatMap((one) =>
      one.key === key ? (one.placeholder ?? []) : [],
    ),
  ];
}

function authHeaders(
  { auth }: ServiceEntry,
  valueOf: (key: string) => string,
): { headers: Header[]; alsoSecret?: string[]; notSecret?: string | undefined } {
  switch (auth.type) {
    case 'bearer':
      return { headers: [['Authorization', `Bearer ${valueOf(auth.token)}`]] };
    case 'basic': {
      const [username = '', password = ''] = [auth.username, auth.password].map((part) =>
        typeof part === 'string' ? valueOf(part) : part?.value,
      );
      const pair = `${username}:${password}`;
      // Overwriting a user name such as "admin" wherever it stands would only corrupt responses.
      const isWord =
        username.length < SHORTEST_SECRET_USERNAME &&
        typeof auth.password === 'string' &&
        username !== password;
      return {
        headers: [['Authorization', `Basic ${Buffer.from(pair).toString('base64')}`]],
        alsoSecret: password ? [pair] : [],
        notSecret: isWord ? username : undefined,
      };
    }
    case 'api-key':
      return { headers: [[auth.header, auth.prefix + valueOf(auth.key)]] };
    case 'custom': {
      const fill = (template: string) =>
        template.replace(TEMPLATE_KEY, (_, name: string) => valueOf(keyForVariable(name)));
      return {
        headers: Object.entries(auth.headers).map(([name, template]) => [name, fill(template)]),
      };
    }
    default:
      return { headers: [] };
  }
}
