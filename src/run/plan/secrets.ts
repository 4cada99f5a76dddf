import { gatewayIn } from '../../agents/gateway.js';
import type { Preset, PresetKey } from '../../agents/schema.js';
import { Failure } from '../../errors.js';
import { type BoundSecret, malformedSecret, parseSecret } from '../../project/bindings.js';
import { valuesIn } from '../../project/dotenv.js';
import { isSurelyName, keyForVariable } from '../../vault/keys.js';
import { envPlaceholder, filePlaceholder, shapedPlaceholder } from '../../vault/placeholders.js';

export interface RunSecret extends BoundSecret {
  /** A `--secret`, an agent's model key, one of the project file's, or what the user granted or set up. */
  origin: 'flag' | 'agent' | 'file' | 'grant';
  /** The .env files in which its value is looked for first. */
  files: string[];
  /** A database's, from the environment. It is not held, which would mask even `postgres` in every file. */
  given?: string | undefined;
  /** For an agent that checks its key's shape. */
  startsWith?: string[] | undefined;
}

export interface RunSecrets {
  bound: RunSecret[];
  /** The values that this run holds in memory, by key. They go before the vault's. */
  held: Map<string, string>;
}

interface Sources {
  env: NodeJS.ProcessEnv;
  /** From `--secrets-from`, by key. */
  files: Map<string, string>;
  /** Its keys, a command's too. */
  vault: ReadonlySet<string>;
  dotenv: string[];
  sandboxed: boolean;
}

export function gatherSecrets(
  flags: string[],
  preset: Preset | undefined,
  sources: Sources,
): RunSecrets {
  const asked = flags
    .map((text) => parseSecret(text))
    .map((secret): RunSecret => ({
      ...secret,
      startsWith: preset?.keys.find(({ variable }) => variable === secret.variable)?.startsWith,
      origin: 'flag',
      files: sources.dotenv,
      given: secret.database && valueIn(sources.env, secret.variable),
    }));
  if (!sources.sandboxed && asked.some(({ database }) => database))
    throw new Failure(
      'USAGE',
      "A database's password can be bound only with --isolation=container",
      'On the host, its client would not go through the proxy. Add that flag, or use: agent-vault start',
    );
  const bound = [...asked, ...(preset ? modelKeys(preset, asked, sources) : [])];
  const fromEnv = new Map<string, string>();
  for (const { variable, key } of bound.filter(({ database }) => !database)) {
    const value = valueIn(sources.env, variable);
    if (value === undefined) continue;
    if ((fromEnv.get(key) ?? value) !== value) {
      throw new Failure(
        'USAGE',
        `Two --secret variables share the key "${key}" but not their value`,
        `Rename ${variable}.`,
      );
    }
    fromEnv.set(key, value);
  }
  const held = new Map([...sources.files, ...fromEnv]);
  const isInFile = ({ variable, files }: RunSecret) =>
    files.some((file) => valuesIn(file)?.some((one) => one.variable === variable));
  const missing = bound.find(
    (one) => !one.given && !held.has(one.key) && !sources.vault.has(one.key) && !isInFile(one),
  );
  if (missing) {
    const { variable, key } = missing;
    // The shell has already put a value here if the flag was written `--secret $NAME@HOST`.
    if (variable !== variable.toUpperCase() && /\d/.test(variable)) throw malformedSecret();
    if (!isSurelyName(variable, sources.env)) {
      throw new Failure(
        'SECRET_MISSING',
        `--secret number ${bound.indexOf(missing) + 1} has no value: its variable is not set, and its key is not in the vault`,
        'Give the name with no "$". Set that variable, or add its key with: agent-vault set KEY',
      );
    }
    throw new Failure(
      'SECRET_MISSING',
      `--secret ${variable} has no value: the variable is not set, and "${key}" is not in the vault${sources.files.size > 0 ? ' or the --secrets-from files' : ''}${sources.dotenv.length > 0 ? ' or the --dotenv files' : ''}`,
      `Set ${variable}, or add it with: agent-vault set ${key}`,
    );
  }
  return { bound, held };
}

/** Every model key in the environment, or else the first that is stored. `--secret` overrules it. */
function modelKeys(
  { keys }: Preset,
  asked: BoundSecret[],
  { env, files, vault, sandboxed }: Sources,
): RunSecret[] {
  const all = keys.map((key) => bindModelKey(key, env, sandboxed));
  const isAsked = ({ key }: BoundSecret) => asked.some((secret) => secret.key === key);
  const set = all.filter(({ variable }) => valueIn(env, variable) !== undefined);
  if (set.length > 0 || all.some(isAsked)) return set.filter((secret) => !isAsked(secret));
  return all.filter(({ key }) => files.has(key) || vault.has(key)).slice(0, 1);
}

/** A gateway's key is no use at the provider, and must not go there. */
export function bindModelKey(
  { variable, hosts, baseUrl, startsWith }: PresetKey,
  env: NodeJS.ProcessEnv,
  sandboxed: boolean,
): RunSecret {
  const usual = parseSecret(`${variable}@${hosts.join()}`);
  const gateway = gatewayIn(env, baseUrl, sandboxed);
  return {
    ...usual,
    ...(gateway && { hosts: [gateway.pattern] }),
    origin: 'agent',
    files: [],
    startsWith,
  };
}

/** A variable that holds its own placeholder, as after `source` of a mask, has no value. */
export function valueIn(env: NodeJS.ProcessEnv, variable: string): string | undefined {
  const key = keyForVariable(variable);
  // `$(cat file)` keeps the CR of a file that was saved on Windows.
  const value = env[variable]?.replace(/[\r\n]+$/, '');
  const isPlaceholder =
    value === envPlaceholder(key) ||
    value === filePlaceholder(key) ||
    value?.endsWith(shapedPlaceholder(key));
  return value && !isPlaceholder ? value : undefined;
}
