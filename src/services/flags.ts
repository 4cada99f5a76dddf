import { Failure } from '../errors.js';
import { checked, fromCatalog, limitedTo, renameKeys } from './catalog.js';
import { NAMING } from './fields.js';
import { KIND_FLAGS, KIND_TYPES, kindOf } from './kinds/index.js';
import { parseServices, ServicesFault } from './parse.js';
import { AUTH_TYPES, type WrittenService } from './schema.js';
import { keyForVariable, variableForKey } from '../vault/keys.js';
import { keysOf, variablesOf } from './credentials.js';

/** The flag of `service add` for each field. */
const AUTH_FLAGS = {
  type: 'auth-type',
  token: 'token-key',
  username: 'username-key',
  password: 'password-key',
  key: 'api-key-key',
  header: 'api-key-header',
  prefix: 'api-key-prefix',
} as const;

export type ServiceFlags = Partial<
  Record<(typeof AUTH_FLAGS)[keyof typeof AUTH_FLAGS] | 'host' | 'username', string>
> & {
  methods?: string[];
  env?: string[];
};

const usage = (message: string, hint = 'See: agent-vault service add --help') =>
  new Failure('USAGE', message, hint);

/** The flags whose secret is a whole file, so that people give them its path. */
const FILES: Record<string, string> = {
  '--service-account-key': 'FILE.json',
  '--private-key-key': 'FILE.pem',
};

function howToName(flag: string): string {
  const from = FILES[flag] ? ` --stdin < ${FILES[flag]}` : '';
  return `Store it with \`agent-vault set KEY${from}\`, and pass: ${flag} KEY`;
}

/** Names the type if the other flags fit only one. */
function typeIsMissing(flags: ServiceFlags): Failure {
  const given = Object.keys(flags).filter((flag) => flag in KIND_FLAGS);
  const [type, ...others] = KIND_TYPES.filter((one) =>
    given.every((flag) => kindOf({ type: one })?.flags[flag]),
  );
  return type && others.length === 0
    ? usage('--auth-type is missing', `Add: --auth-type ${type}`)
    : usage(`--auth-type must be one of ${AUTH_TYPES.join(', ')}`);
}

/**
 * The service that the flags describe, checked as one in a file would be. `kept` fills the fields of
 * `auth` that no flag gives.
 */
export function fromFlags(name: string, flags: ServiceFlags, kept: object = {}): WrittenService {
  if (flags['auth-type'] === undefined) throw typeIsMissing(flags);
  const auth: Record<string, unknown> = { ...kept };
  for (const [field, flag] of Object.entries(AUTH_FLAGS)) auth[field] = flags[flag] ?? auth[field];
  const unfit = `does not go with --auth-type ${flags['auth-type']}`;
  const own = kindOf({ type: flags['auth-type'] })?.flags ?? {};
  const flagFor: Record<string, string> = { ...AUTH_FLAGS };
  if (flags.username !== undefined) {
    if (flags['auth-type'] !== 'basic') throw usage(`--username ${unfit}`);
    if (flags.username.includes(':'))
      throw usage('--username cannot hold a colon', howToName('--password-key'));
    // With no password, the user name is the secret, and would be stored in the open.
    if (auth.password === undefined)
      throw usage('--username needs --password-key', howToName('--password-key'));
    [auth.username, flagFor.username] = [{ value: flags.username }, 'username'];
  }
  for (const flag of Object.keys(KIND_FLAGS)) {
    const [given, known] = [(flags as Record<string, string | undefined>)[flag], own[flag]];
    if (known) flagFor[known.field] = flag;
    if (given === undefined) continue;
    if (!known) throw usage(`--${flag} ${unfit}`);
    Object.assign(auth, { [known.field]: known.parse?.(given) ?? given });
  }
  kindOf({ type: flags['auth-type'] })?.complete?.(auth, name);
  const text = JSON.stringify({
    name,
    host: flags.host,
    auth,
    methods: flags.methods,
    env: flags.env,
  });
  try {
    parseServices(`{"services": [${text}]}`, 'flags');
  } catch (error) {
    if (!(error instanceof ServicesFault)) throw error;
    const field = /^services\[0\]\.(?:auth\.)?(\w+)/.exec(error.field)?.[1] ?? '';
    const flag = field === 'name' ? 'The name' : `--${flagFor[field] ?? field}`;
    if (error.fault === NAMING) throw usage(`${flag} ${NAMING}`, howToName(flag));
    throw usage(`${flag} ${error.fault.startsWith('is not a field') ? unfit : error.fault}`);
  }
  return JSON.parse(text) as WrittenService;
}

/** The same, on the hosts that a kind of one provider's has when the flags name none. */
export function allFromFlags(name: string, flags: ServiceFlags): WrittenService[] {
  const usually = flags.host === undefined && kindOf({ type: flags['auth-type'] })?.usually;
  if (!usually) return [fromFlags(name, flags)];
  if ('host' in usually)
    return [{ ...fromFlags(name, { ...flags, host: usually.host }), keep: usually.keep }];
  return limitedTo(flags.methods, fromCatalog(usually.catalog)).map((usual) => {
    const { auth, env } = fromFlags(name, { ...flags, host: usual.host });
    const written = {
      ...usual,
      name: usual.name.replace(usually.catalog, name),
      group: name,
      // `service update` would take it for the entry, whose key it does not have.
      catalog: undefined,
      ...(usual.auth.type !== 'passthrough' && { auth, env }),
      deny: usual.deny?.filter((rule) => rule !== usually.answers),
    };
    return JSON.parse(JSON.stringify(written)) as WrittenService;
  });
}

/** A catalog's services, with the keys that the flags name in place of its own. */
export function withKeys(services: WrittenService[], flags: ServiceFlags): WrittenService[] {
  const [first] = checked(services);
  const [main = ''] = first ? keysOf(first) : [];
  const user = first?.auth.type === 'basic' && first.auth.username;
  const replaced: ServiceFlags = {
    'token-key': main,
    'api-key-key': main,
    'password-key': main,
    ...(typeof user === 'string' && { 'username-key': user }),
  };
  let changed = services;
  for (const [flag, given] of Object.entries(flags)) {
    const old = replaced[flag as 'token-key'];
    if (old === undefined)
      throw new Failure(
        'USAGE',
        `--${flag} does not go with this service of the catalog`,
        'Leave it out, or describe the whole service with --host and --auth-type.',
      );
    // It is checked as any key is, and its error names the flag.
    const field = { 'auth-type': 'bearer', 'token-key': String(given) };
    fromFlags('check', { host: 'example.com', ...field });
    changed = renameKeys(changed, new Map([[old, keyForVariable(String(given))]]));
  }
  if (Object.keys(flags).length === 0 || !first || !changed[0]) return changed;
  // The provider's own tools still read their usual variable.
  const now = checked(changed)[0] ?? first;
  const usual = first.env ?? [variableForKey(main)];
  changed[0].env = [
    ...new Set([...usual, ...Object.keys(variablesOf({ ...now, env: null })).slice(0, 1)]),
  ];
  return changed;
}
